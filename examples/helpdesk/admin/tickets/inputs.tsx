import { Stack } from '@mui/material';
import { BooleanInput, SelectInput } from 'react-admin';
import { isAdmin } from '../session';
import { PersonInput, STAFF } from '../users/person';
import { ChecklistInput } from './checklist';
import { PRIORITIES, STATUSES } from './labels';

/** The inputs that only staff have. They have no validators, so that each message is the server's own. */
export const StaffInputs = () => (
  <>
    <Stack direction="row" spacing={2} useFlexGap sx={{ width: '100%' }}>
      <SelectInput source="status" choices={STATUSES} isRequired defaultValue="open" helperText={false} />
      <SelectInput source="priority" choices={PRIORITIES} isRequired defaultValue={2} helperText={false} />
    </Stack>
    <PersonInput source="assignee" roles={STAFF} helperText={false} />
    {isAdmin() && <BooleanInput source="confidential" helperText="Hides the ticket from the other agents." />}
    <ChecklistInput />
  </>
);
