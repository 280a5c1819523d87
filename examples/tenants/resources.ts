import { accessibleBy } from '@casl/mongoose';
import { Inverse, Registry, Resource, type Action, type ApiRequest, type BeforeContext } from 'jsonapify-ts';
import type { Subject } from './abilities';
import { callerOf } from './login';
import { Project, Task, User } from './models';
import { hashPassword } from './passwords';

const isAdmin = (req: ApiRequest): boolean => callerOf(req).user.role === 'admin';

const scopeOf = (subject: Subject) => (req: ApiRequest, action: Action) =>
  accessibleBy(callerOf(req).ability, action).ofType(subject);

/** The tenant is no field of the API. The create scope judges the row after this has run. */
function stampTenant(document: { tenant: string }, { req, action }: BeforeContext): void {
  if (action === 'create') document.tenant = callerOf(req).user.tenant;
}

export const registry = new Registry({ strict: 'all' });

registry.addResource(
  'User',
  Resource.fromModel(User, {
    except: ['tenant'],
    fields: {
      role: { writable: isAdmin },
      salary: { readable: isAdmin },
      password: { readable: false, writable: true },
    },
    labels: { me: (req) => callerOf(req).user._id },
    scope: scopeOf('User'),
    async beforeSave(user, context) {
      stampTenant(user, context);
      if (user.password && user.isModified('password')) user.password = await hashPassword(user.password);
    },
  }),
);

registry.addResource(
  'Project',
  Resource.fromModel(Project, {
    except: ['tenant'],
    fields: { owner: { onDelete: 'restrict' }, tasks: new Inverse('Task', 'project') },
    defaultSort: 'name',
    scope: scopeOf('Project'),
    beforeSave(project, context) {
      stampTenant(project, context);
      project.owner ??= callerOf(context.req).user._id;
    },
  }),
);

registry.addResource(
  'Task',
  Resource.fromModel(Task, {
    except: ['tenant'],
    fields: { project: { joinable: true, onDelete: 'cascade' }, assignee: { onDelete: 'unlink' } },
    defaultSort: 'title',
    scope: scopeOf('Task'),
    beforeSave: stampTenant,
  }),
);
