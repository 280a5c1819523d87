import { Registry } from 'jsonapify-ts';
import { changes } from './history';
import { comments, tickets } from './tickets';
import { organisations, users } from './users';

export const registry = new Registry({ strict: 'all' })
  .addResource('Organisation', organisations)
  .addResource('User', users)
  .addResource('Ticket', tickets)
  .addResource('Comment', comments)
  .addResource('Change', changes);
