import { DateInput, NumberInput, NullableBooleanInput, SearchInput, SelectArrayInput, SelectInput } from 'react-admin';
import { PersonInput, STAFF } from '../users/person';
import { PRIORITIES, STATUSES } from './labels';

export const CUSTOMER_FILTERS = [
  <SearchInput key="q" source="q" alwaysOn />,
  <SelectArrayInput key="status" source="status" choices={STATUSES} alwaysOn sx={{ minWidth: 160 }} />,
];

export const STAFF_FILTERS = [
  ...CUSTOMER_FILTERS,
  <PersonInput key="assignee" source="assignee" roles={STAFF} alwaysOn sx={{ minWidth: 200 }} />,
  <NullableBooleanInput key="unassigned" source="assignee_isNull" label="Unassigned" />,
  <PersonInput key="requester" source="requester" sx={{ minWidth: 200 }} />,
  <SelectInput key="priority" source="priority" choices={PRIORITIES} />,
  <DateInput key="since" source="createdAt_gte" label="Opened since" />,
  <NumberInput key="number" source="number" />,
];
