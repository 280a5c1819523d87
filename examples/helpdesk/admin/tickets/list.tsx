import LockIcon from '@mui/icons-material/LockOutlined';
import { DataTable, List } from 'react-admin';
import type { Ticket } from '../records';
import { isStaff } from '../session';
import { TimeAgo } from '../time-ago';
import { Person } from '../users/person';
import { BulkActions } from './bulk-actions';
import { CUSTOMER_FILTERS, STAFF_FILTERS } from './filters';
import { Priority, Status } from './labels';

const Column = DataTable.Col<Ticket>;

const subjectOf = ({ subject, confidential }: Ticket) => (
  <>
    {subject} {confidential && <LockIcon titleAccess="Confidential" sx={{ fontSize: 15, verticalAlign: -2 }} />}
  </>
);

const progressOf = ({ checklist }: Ticket) =>
  checklist?.length ? `${checklist.filter((step) => step?.done).length} of ${checklist.length}` : null;

export const TicketList = () => (
  <List
    filters={isStaff() ? STAFF_FILTERS : CUSTOMER_FILTERS}
    sort={{ field: 'number', order: 'DESC' }}
    perPage={25}
    exporter={false}
  >
    <DataTable<Ticket>
      rowClick="show"
      bulkActionButtons={isStaff() && <BulkActions />}
      isRowSelectable={({ meta }) => meta.can.update}
    >
      <Column source="number" label="#" />
      <Column source="subject" render={subjectOf} sx={{ fontWeight: 600 }} />
      <Column source="status" render={({ status }) => <Status value={status} />} />
      <Column source="priority" render={({ priority }) => <Priority value={priority} />} />
      <Column source="requester.name" label="Requester" render={({ requester }) => <Person id={requester} />} />
      <Column source="assignee.name" label="Assignee" render={({ assignee }) => assignee && <Person id={assignee} />} />
      {isStaff() && <Column label="Checklist" render={progressOf} />}
      <Column source="updatedAt" label="Updated" render={({ updatedAt }) => <TimeAgo at={updatedAt} />} />
    </DataTable>
  </List>
);
