import { Alert, AlertTitle, Button, Card, Stack } from '@mui/material';
import { DeleteButton, Form, SaveButton, TextInput, useRefresh } from 'react-admin';
import type { Ticket } from '../records';
import { StaffInputs } from './inputs';

function StaleWarning() {
  const refresh = useRefresh();
  return (
    <Alert severity="warning">
      <AlertTitle>Someone else has changed this ticket</AlertTitle>
      Your edit was not saved. Load their version, and then make it again.
      <Button color="inherit" variant="outlined" size="small" onClick={refresh} sx={{ display: 'flex', mt: 1 }}>
        Load their version
      </Button>
    </Alert>
  );
}

export const Details = ({ ticket, isStale }: { ticket: Ticket; isStale: boolean }) => (
  <Card sx={{ p: 2 }}>
    <Form>
      <Stack spacing={1} useFlexGap>
        <TextInput source="subject" isRequired helperText={false} />
        <StaffInputs />
        {isStale && <StaleWarning />}
        <Stack direction="row" sx={{ justifyContent: 'space-between' }}>
          <SaveButton />
          {ticket.meta.can.delete && (
            <DeleteButton
              label="Move to trash"
              confirmTitle={`Move ticket #${ticket.number} to the trash?`}
              confirmContent="It can be restored from there, with its comments."
            />
          )}
        </Stack>
      </Stack>
    </Form>
  </Card>
);
