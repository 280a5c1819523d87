import { DataTable, EditButton, List, SearchInput, SelectField, SelectInput } from 'react-admin';
import type { User } from '../records';
import { isAdmin } from '../session';
import { ROLES } from './roles';

const filters = [
  <SearchInput key="name" source="name_contains" alwaysOn />,
  <SelectInput key="role" source="role" choices={ROLES} alwaysOn />,
];

export const UserList = () => (
  <List filters={filters} sort={{ field: 'name', order: 'ASC' }} perPage={25} exporter={false}>
    <DataTable bulkActionButtons={false} rowClick={false} sx={{ '& td': { height: 44 } }}>
      <DataTable.Col source="name" />
      <DataTable.Col source="email" />
      <DataTable.Col source="role">
        <SelectField source="role" choices={ROLES} />
      </DataTable.Col>
      {isAdmin() && <DataTable.NumberCol source="hourlyRate" />}
      <DataTable.Col<User> align="right" render={({ meta }) => meta.can.update && <EditButton />} />
    </DataTable>
  </List>
);
