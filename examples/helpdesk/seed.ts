import type { Types } from 'mongoose';
import { Change, Comment, Organisation, Ticket, User } from './models';
import { hashPassword } from './passwords';
import { ALDER, BIRCH, type Company } from './seed-data';

/** Every seeded user's password. */
export const PASSWORD = 'correct horse';

const HOUR = 3_600_000;
const STEPS = ['Find the order', 'Agree on a fix with the customer', 'Confirm that it worked'];

/** Goes round a list, so that every start gives the same help desk. */
const pick = <Item>(items: readonly Item[], index: number): Item => items[index % items.length]!;

async function addPeople(organisation: Types.ObjectId, company: Company) {
  const password = await hashPassword(PASSWORD);
  const person = ([name, email]: [string, string]) => ({ organisation, name, email, password });
  const staff = await User.insertMany(
    company.staff.map((entry, index) => ({ ...person(entry), role: index ? 'agent' : 'admin', hourlyRate: 40 })),
  );
  const customers = await User.insertMany(company.customers.map(person));
  return { staff, customers };
}

async function addTickets(organisation: Types.ObjectId, company: Company) {
  const { staff, customers } = await addPeople(organisation, company);
  const topics = [company.confidential, ...company.tickets];
  const rows = topics.map(([subject, description], index) => {
    const newer = topics.length - 1 - index;
    // Old tickets are mostly closed, and recent ones come closer together.
    const status = pick(newer > 15 ? ['open', 'closed', 'closed', 'closed'] : ['open', 'waiting', 'open'], index);
    const createdAt = new Date(Date.now() - (3 + 4 * newer + (newer * newer) / 5) * HOUR);
    const isAssigned = index === 0 || status !== 'open' || newer % 3 !== 1;
    return {
      organisation,
      number: index + 1,
      subject,
      description,
      status,
      priority: pick([3, 1, 2, 2, 4, 2, 3], index),
      confidential: index === 0,
      requester: pick(customers, index)._id,
      assignee: isAssigned ? pick(staff, index + Math.floor(index / 5))._id : undefined,
      checklist: isAssigned ? STEPS.map((text, step) => ({ text, done: status === 'closed' || step === 0 })) : [],
      deletedAt: index === 4 ? new Date(createdAt.getTime() + 2 * HOUR) : undefined,
      createdAt,
      updatedAt: new Date(createdAt.getTime() + (isAssigned ? 2 * HOUR : 0)),
    };
  });
  const tickets = rows.map((row) => new Ticket(row));
  await Ticket.bulkSave(tickets, { timestamps: false });
  return tickets;
}

/** The history and the comments that led to a ticket's present state. */
function pastOf({ _id, organisation, requester, assignee, status, createdAt, deletedAt }: InstanceType<typeof Ticket>) {
  const after = (hours: number) => new Date(createdAt.getTime() + hours * HOUR);
  const byCustomer = { organisation, ticket: _id, author: requester };
  const byAgent = { ...byCustomer, author: assignee };
  const changes: object[] = [{ ...byCustomer, event: 'created', at: createdAt }];
  if (!assignee) return { changes, comments: [] };
  changes.push({ ...byAgent, event: 'changed', path: 'assignee', to: assignee, at: after(0.5) });
  if (status !== 'open')
    changes.push({ ...byAgent, event: 'changed', path: 'status', from: 'open', to: status, at: after(2) });
  if (deletedAt) changes.push({ ...byAgent, event: 'deleted', at: deletedAt });
  const comments = [
    { ...byAgent, text: 'Thank you for telling us. Could you send me your order number?', createdAt: after(0.6) },
    { ...byCustomer, text: `Of course, it is ${_id.toString().slice(-6).toUpperCase()}.`, createdAt: after(1.2) },
    { ...byAgent, text: 'A regular customer, so we can be generous here.', internal: true, createdAt: after(1.5) },
  ];
  return { changes, comments };
}

export async function seed(): Promise<void> {
  for (const company of [ALDER, BIRCH]) {
    const { _id } = await Organisation.create({ name: company.name, lastTicketNumber: company.tickets.length + 1 });
    const pasts = (await addTickets(_id, company)).map(pastOf);
    await Change.insertMany(pasts.flatMap(({ changes }) => changes));
    await Comment.insertMany(pasts.flatMap(({ comments }) => comments));
  }
}
