import { List, ListItem, ListItemText } from '@mui/material';
import type { ReactNode } from 'react';
import { useGetManyReference } from 'react-admin';
import type { Change, Ticket } from '../records';
import { TimeAgo } from '../time-ago';
import { Person } from '../users/person';
import { Priority, Status } from './labels';

type Step = { _id: string; text: string; done: boolean };

function checklistEdits(before: Step[], after: Step[]): string {
  const removed = before.filter((old) => !after.some(({ _id }) => _id === old._id));
  const edits = after.flatMap(({ _id, text, done }) => {
    const old = before.find((step) => step._id === _id);
    if (!old) return `added “${text}”`;
    if (old.done !== done) return `${done ? 'ticked' : 'unticked'} “${text}”`;
    return old.text === text ? [] : `changed “${old.text}” to “${text}”`;
  });
  return [...edits, ...removed.map(({ text }) => `removed “${text}”`)].join(', ') || 'changed the checklist';
}

function valueOf(path: string | null, value: unknown): ReactNode {
  if (path === 'status') return <Status value={value as Ticket['status']} />;
  if (path === 'priority') return <Priority value={value as number} />;
  if (path === 'assignee' || path === 'requester') return value ? <Person id={value as string} /> : 'nobody';
  return `“${String(value)}”`;
}

function whatHappened({ event, path, from, to }: Change): ReactNode {
  if (event !== 'changed') return `${event} the ticket`;
  if (path === 'checklist') return checklistEdits((from ?? []) as Step[], (to ?? []) as Step[]);
  if (path === 'confidential') return to ? 'made the ticket confidential' : 'showed the ticket to all agents';
  return (
    <>
      changed the {path} from {valueOf(path, from)} to {valueOf(path, to)}
    </>
  );
}

export function History({ ticket }: { ticket: Ticket }) {
  const { data: changes = [] } = useGetManyReference<Change>('changes', {
    target: 'ticket',
    id: ticket.id,
    sort: { field: 'at', order: 'DESC' },
    pagination: { page: 1, perPage: 1000 },
  });
  return (
    <List dense aria-label="History">
      {changes.map((change) => (
        <ListItem key={change.id}>
          <ListItemText secondary={<TimeAgo at={change.at} />}>
            <b>
              <Person id={change.author} />
            </b>{' '}
            {whatHappened(change)}
          </ListItemText>
        </ListItem>
      ))}
    </List>
  );
}
