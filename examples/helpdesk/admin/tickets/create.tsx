import { Create, SimpleForm, TextInput } from 'react-admin';
import { isStaff } from '../session';
import { PersonInput } from '../users/person';
import { StaffInputs } from './inputs';

export const TicketCreate = () => (
  <Create redirect="show" sx={{ maxWidth: 640 }}>
    <SimpleForm sx={{ '& > .MuiStack-root': { gap: 1 } }}>
      <TextInput source="subject" isRequired helperText={false} autoFocus />
      <TextInput source="description" isRequired helperText={false} multiline minRows={4} />
      {isStaff() && <PersonInput source="requester" helperText="Leave it empty if the ticket is your own." />}
      {isStaff() && <StaffInputs />}
    </SimpleForm>
  </Create>
);
