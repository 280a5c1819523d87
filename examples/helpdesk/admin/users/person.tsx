import { AutocompleteInput, ReferenceInput, useReference, type AutocompleteInputProps } from 'react-admin';
import type { User } from '../records';

/** A user's name. react-admin reads all the names of a page in one request. */
export function Person({ id }: { id: string }) {
  const { referenceRecord } = useReference<User>({ reference: 'users', id });
  return <>{referenceRecord?.name}</>;
}

export const STAFF: User['role'][] = ['admin', 'agent'];

type Props = AutocompleteInputProps & { source: string; roles?: User['role'][] };

export const PersonInput = ({ source, roles, ...input }: Props) => (
  <ReferenceInput source={source} reference="users" filter={{ role: roles }} sort={{ field: 'name', order: 'ASC' }}>
    <AutocompleteInput filterToQuery={(text) => ({ name_contains: text })} {...input} />
  </ReferenceInput>
);
