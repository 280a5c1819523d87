import { Alert, Box } from '@mui/material';
import { Title } from 'react-admin';
import { currentSession, isStaff } from '../session';
import { Priority, STATUSES } from '../tickets/labels';
import { Person } from '../users/person';
import { Bars, DayColumns, Panel, Tile } from './charts';
import { UNFINISHED, useTotals } from './totals';

const ROW = { display: 'flex', flexWrap: 'wrap', gap: 2, mt: 2, contain: 'inline-size' };

const assignedTo = (assignee: string | null) => ({
  status: UNFINISHED,
  ...(assignee ? { assignee } : { assignee_isNull: true }),
});

export function Dashboard() {
  const { data, error } = useTotals();
  if (!data) return error && <Alert severity="error">{error.message}</Alert>;
  const { byStatus, byAssignee, byPriority, byDay } = data;
  const me = currentSession()?.id ?? null;
  const withStatus = (status: string) => byStatus.find(({ key }) => key.status === status)?.count ?? 0;
  const mine = byAssignee.find(({ key }) => key.assignee === me)?.count ?? 0;
  const assignees = byAssignee.map(({ key: { assignee }, count }) => ({
    label: assignee ? <Person id={assignee} /> : <i>Unassigned</i>,
    count,
    filter: assignedTo(assignee),
  }));
  const priorities = byPriority.map(({ key: { priority }, count }) => ({
    label: priority && <Priority value={priority} />,
    count,
    filter: { status: UNFINISHED, priority },
  }));
  return (
    <>
      <Title title="Dashboard" />
      <Box sx={ROW}>
        {isStaff() && <Tile label="Yours to finish" count={mine} filter={assignedTo(me)} />}
        {STATUSES.map(({ id, name }) => (
          <Tile key={id} label={name} count={withStatus(id)} filter={{ status: [id] }} />
        ))}
      </Box>
      {isStaff() && (
        <Box sx={ROW}>
          <Panel title="Unfinished, by assignee">
            <Bars totals={assignees} />
          </Panel>
          <Panel title="Unfinished, by priority">
            <Bars totals={priorities} />
          </Panel>
        </Box>
      )}
      <Box sx={ROW}>
        <Panel title="New tickets in the last two weeks">
          <DayColumns days={byDay} />
        </Panel>
      </Box>
    </>
  );
}
