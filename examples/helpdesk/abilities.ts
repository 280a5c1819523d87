import { AbilityBuilder, createMongoAbility, type ForcedSubject, type MongoAbility } from '@casl/ability';
import type { Action } from 'jsonapify-ts';
import type { Comment, Ticket, User } from './models';

export type Subject = 'User' | 'Ticket' | 'Comment' | 'Change';

/** With these, the compiler checks the paths in each rule. */
type Row =
  | (ReturnType<typeof User.castObject> & ForcedSubject<'User'> & { _id: unknown })
  | (ReturnType<typeof Ticket.castObject> & ForcedSubject<'Ticket'>)
  | (ReturnType<typeof Comment.castObject> & ForcedSubject<'Comment'>);
export type Ability = MongoAbility<[Action | 'manage', Subject | Row]>;

/** What a user may do within their organisation, as CASL rules. Comments and changes also follow their ticket. */
export function abilityOf({ _id: me, role }: InstanceType<typeof User>): Ability {
  const { can, build } = new AbilityBuilder<Ability>(createMongoAbility);
  switch (role) {
    case 'admin':
      can('manage', ['User', 'Ticket', 'Comment', 'Change']);
      break;
    case 'agent':
      can('read', ['User', 'Comment', 'Change']);
      can('update', 'User', { _id: me });
      // A flag can also be null, which `false` would not match.
      can('read', 'Ticket', { confidential: { $ne: true } });
      can(['read', 'delete'], 'Ticket', { assignee: me });
      // An update reaches only the tickets that the agent can read.
      can(['create', 'update'], 'Ticket');
      can(['create', 'delete'], 'Comment', { author: me });
      break;
    case 'customer':
      can('read', 'User', { role: { $in: ['admin', 'agent'] } });
      can(['read', 'update'], 'User', { _id: me });
      can(['read', 'create'], 'Ticket', { requester: me });
      can(['read', 'create'], 'Comment', { internal: { $ne: true } });
  }
  return build();
}
