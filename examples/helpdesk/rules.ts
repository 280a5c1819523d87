import { accessibleBy } from '@casl/mongoose';
import type { Action, ApiRequest, BeforeContext, ScopeTable } from 'jsonapify-ts';
import type { Subject } from './abilities';
import { callerOf } from './login';

export const isAdmin = (req: ApiRequest): boolean => callerOf(req).user.role === 'admin';
export const isStaff = (req: ApiRequest): boolean => callerOf(req).user.role !== 'customer';

/** `all` keeps every operation inside the caller's organisation, whatever the rules of their role say. */
export function scopeOf(subject: Subject): ScopeTable {
  const byRole = (action: Action) => (req: ApiRequest) => accessibleBy(callerOf(req).ability, action).ofType(subject);
  return {
    all: (req) => ({ organisation: callerOf(req).user.organisation }),
    read: byRole('read'),
    create: byRole('create'),
    update: byRole('update'),
    delete: byRole('delete'),
  };
}

/** The organisation is no field of the API. The create scope judges the row after this has run. */
export function stampOrganisation(row: { organisation: unknown }, { req, action }: BeforeContext): void {
  if (action === 'create') row.organisation = callerOf(req).user.organisation;
}
