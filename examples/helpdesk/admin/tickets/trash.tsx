import RestoreIcon from '@mui/icons-material/RestoreFromTrash';
import { Typography } from '@mui/material';
import { useMutation } from '@tanstack/react-query';
import { Button, DataTable, List, useNotify, useRefresh } from 'react-admin';
import { api } from '../api';
import type { Ticket } from '../records';
import { TimeAgo } from '../time-ago';
import { Person } from '../users/person';

const Column = DataTable.Col<Ticket>;

function RestoreButton({ ticket }: { ticket: Ticket }) {
  const [notify, refresh] = [useNotify(), useRefresh()];
  const { mutate, isPending } = useMutation({
    mutationFn: () => api.tickets.actions.restore(ticket.id),
    onSuccess: () => notify(`Ticket #${ticket.number} is restored.`),
    onError: ({ message }) => notify(message, { type: 'error' }),
    onSettled: refresh,
  });
  return (
    <Button label="Restore" disabled={isPending} onClick={() => mutate()}>
      <RestoreIcon />
    </Button>
  );
}

export const Trash = () => (
  <List
    resource="tickets"
    queryOptions={{ meta: { trash: 'only' } }}
    title="Trash"
    storeKey="trash"
    sort={{ field: 'deletedAt', order: 'DESC' }}
    actions={false}
    empty={<Typography sx={{ m: 'auto', p: 6, color: 'text.secondary' }}>The trash is empty.</Typography>}
    sx={{ mt: 2 }}
  >
    <DataTable bulkActionButtons={false} rowClick={false} sx={{ '& td': { height: 44 } }}>
      <Column source="number" label="#" />
      <Column source="subject" sx={{ fontWeight: 600 }} />
      <Column label="Requester" render={({ requester }) => <Person id={requester} />} />
      <Column label="Assignee" render={({ assignee }) => assignee && <Person id={assignee} />} />
      <Column source="deletedAt" label="Deleted" render={({ deletedAt }) => <TimeAgo at={deletedAt} />} />
      <Column align="right" render={(ticket) => ticket.meta.can.actions.restore && <RestoreButton ticket={ticket} />} />
    </DataTable>
  </List>
);
