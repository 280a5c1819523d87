import { Box, Card, Stack, Tab, Tabs, Typography } from '@mui/material';
import { useQueryClient } from '@tanstack/react-query';
import { useState } from 'react';
import { EditBase, Title, useNotify, WithRecord, type UpdateParams } from 'react-admin';
import { statusOf } from '../api';
import type { Ticket } from '../records';
import { isStaff } from '../session';
import { Conversation } from './conversation';
import { Details } from './details';
import { History } from './history';
import { Status } from './labels';

function TicketView({ ticket, isStale }: { ticket: Ticket; isStale: boolean }) {
  const [tab, setTab] = useState<'conversation' | 'history'>('conversation');
  return (
    <Box sx={{ display: 'grid', gap: 2, mt: 2, alignItems: 'start', gridTemplateColumns: { md: '1fr 440px' } }}>
      <Title title={`Ticket #${ticket.number}`} />
      <Card>
        <Stack direction="row" spacing={1.5} sx={{ px: 2, pt: 2, alignItems: 'center' }}>
          <Typography variant="h6" component="h1">
            {ticket.subject}
          </Typography>
          <Status value={ticket.status} />
        </Stack>
        <Tabs value={tab} onChange={(_, value) => setTab(value)} sx={{ borderBottom: 1, borderColor: 'divider' }}>
          <Tab value="conversation" label="Conversation" />
          {isStaff() && <Tab value="history" label="History" />}
        </Tabs>
        {/* It is only hidden, so that a look at the history does not lose a half-written reply. */}
        <div hidden={tab !== 'conversation'}>
          <Conversation ticket={ticket} />
        </div>
        {tab === 'history' && <History ticket={ticket} />}
      </Card>
      {ticket.meta.can.update && <Details ticket={ticket} isStale={isStale} />}
    </Box>
  );
}

export function TicketPage() {
  const [notify, queries] = [useNotify(), useQueryClient()];
  const [staleVersion, setStaleVersion] = useState<string>();
  const mutationOptions = {
    onSuccess() {
      notify('resources.tickets.notifications.updated', { messageArgs: { smart_count: 1 } });
      void queries.invalidateQueries({ queryKey: ['changes'] });
    },
    onError(error: Error, { previousData }: Partial<UpdateParams<Ticket>>) {
      if (statusOf(error) === 412) setStaleVersion(previousData?.meta.etag);
      // The form shows a refused value by itself.
      else if (!('body' in error)) notify(error.message, { type: 'error' });
    },
  };
  return (
    <EditBase<Ticket> mutationMode="pessimistic" mutationOptions={mutationOptions}>
      <WithRecord<Ticket>
        render={(ticket) => <TicketView key={ticket.id} ticket={ticket} isStale={ticket.meta.etag === staleVersion} />}
      />
    </EditBase>
  );
}
