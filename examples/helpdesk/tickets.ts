import { hooks, Inverse, Resource, type BeforeContext } from 'jsonapify-ts';
import { recordHistory } from './history';
import { callerOf } from './login';
import { Comment, Organisation, Ticket, User } from './models';
import { isAdmin, isStaff, scopeOf, stampOrganisation } from './rules';

type TicketRow = InstanceType<typeof Ticket>;

/** Each organisation numbers its own tickets. If the write is refused, its transaction gives the number back. */
async function fillInNewTicket(ticket: TicketRow, { req, action, session }: BeforeContext): Promise<void> {
  if (action !== 'create') return;
  const { lastTicketNumber } = await Organisation.findByIdAndUpdate(
    ticket.organisation,
    { $inc: { lastTicketNumber: 1 } },
    { returnDocument: 'after', session },
  ).orFail();
  ticket.number = lastTicketNumber;
  ticket.requester ??= callerOf(req).user._id;
}

async function checkAssignee(ticket: TicketRow, { session }: BeforeContext): Promise<void> {
  if (!ticket.assignee || !ticket.isModified('assignee')) return;
  const assignee = await User.findById(ticket.assignee, 'role', { session });
  if (assignee?.role === 'customer') ticket.invalidate('assignee', 'A customer cannot be the assignee.');
}

export const tickets = Resource.fromModel(Ticket, {
  except: ['organisation'],
  fields: {
    number: { writable: false },
    status: { writable: isStaff, groupable: true },
    priority: { writable: isStaff, groupable: true },
    confidential: { writable: isAdmin },
    requester: { joinable: true },
    assignee: { writable: isStaff, joinable: true, groupable: true },
    checklist: { readable: isStaff },
    createdAt: { groupable: true },
    comments: new Inverse('Comment', 'ticket'),
    history: { value: new Inverse('Change', 'ticket'), readable: isStaff, writable: false },
  },
  scope: scopeOf('Ticket'),
  softDelete: { path: 'deletedAt', scope: isStaff },
  defaultSort: '-number',
  permissions: true,
  etags: true,
  beforeSave: hooks<TicketRow, BeforeContext>(stampOrganisation, fillInNewTicket, checkAssignee),
  beforeCommit: recordHistory,
});

export const comments = Resource.fromModel(Comment, {
  except: ['organisation'],
  fields: { author: { writable: false }, internal: { readable: isStaff } },
  parent: 'ticket',
  scope: scopeOf('Comment'),
  operations: ['read', 'create', 'delete'],
  defaultSort: 'createdAt',
  permissions: true,
  beforeSave(comment, context) {
    stampOrganisation(comment, context);
    comment.author = callerOf(context.req).user._id;
  },
});
