import { Resource, type CommitChangeContext } from 'jsonapify-ts';
import { callerOf } from './login';
import { Change, type Ticket } from './models';
import { scopeOf } from './rules';

type TicketRow = InstanceType<typeof Ticket>;

/** Only staff can read the history, and they can read all of these paths. */
const RECORDED = ['subject', 'description', 'status', 'priority', 'confidential', 'requester', 'assignee', 'checklist'];

function eventsOf(ticket: TicketRow, { action, cause, changed, previous }: CommitChangeContext<TicketRow>): object[] {
  if (action === 'create') return [{ event: 'created' }];
  if (action === 'delete') return [{ event: 'deleted' }];
  if (cause === 'restore') return [{ event: 'restored' }];
  const before: Record<string, unknown> = { ...previous?.toObject() };
  const after: Record<string, unknown> = { ...ticket.toObject() };
  return changed
    .filter((path) => RECORDED.includes(path))
    .map((path) => ({ event: 'changed', path, from: before[path], to: after[path] }));
}

/** Stores what a write did to a ticket, in the transaction of that write. */
export async function recordHistory(ticket: TicketRow, context: CommitChangeContext<TicketRow>): Promise<void> {
  const shared = { organisation: ticket.organisation, ticket: ticket._id, author: callerOf(context.req).user._id };
  const entries = eventsOf(ticket, context).map((event) => ({ ...shared, ...event }));
  await Change.insertMany(entries, { session: context.session });
}

export const changes = Resource.fromModel(Change, {
  except: ['organisation'],
  parent: 'ticket',
  scope: scopeOf('Change'),
  operations: ['read'],
  defaultSort: '-at',
});
