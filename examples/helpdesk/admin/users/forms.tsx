import {
  Create,
  Edit,
  NumberInput,
  PasswordInput,
  SaveButton,
  SelectInput,
  SimpleForm,
  TextInput,
  Toolbar,
} from 'react-admin';
import { isAdmin } from '../session';
import { ROLES } from './roles';

const toolbar = (
  <Toolbar>
    <SaveButton />
  </Toolbar>
);

const UserForm = ({ passwordHelp }: { passwordHelp?: string }) => (
  <SimpleForm toolbar={toolbar} defaultValues={{ role: 'customer' }}>
    <TextInput source="name" isRequired />
    <TextInput source="email" isRequired />
    <SelectInput source="role" choices={ROLES} isRequired readOnly={!isAdmin()} />
    {isAdmin() && <NumberInput source="hourlyRate" />}
    <PasswordInput source="password" autoComplete="new-password" helperText={passwordHelp} />
  </SimpleForm>
);

export const UserCreate = () => (
  <Create redirect="list" sx={{ maxWidth: 520 }}>
    <UserForm />
  </Create>
);

export const UserEdit = () => (
  <Edit mutationMode="pessimistic" sx={{ maxWidth: 520 }}>
    <UserForm passwordHelp="Leave it empty to keep the password." />
  </Edit>
);
