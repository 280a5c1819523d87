import DoneIcon from '@mui/icons-material/DoneAll';
import PersonIcon from '@mui/icons-material/PersonAddAlt';
import { useQueryClient } from '@tanstack/react-query';
import { BulkDeleteButton, BulkUpdateButton, useListContext } from 'react-admin';
import type { Ticket } from '../records';
import { currentSession } from '../session';

/** Each button sends one batch, which changes all the selected tickets or none. */
export function BulkActions() {
  const { data = [], selectedIds } = useListContext<Ticket>();
  const queries = useQueryClient();
  // react-admin only patches its cached rows, which would keep their old `meta.can` and stay in a filtered list.
  function readAgain() {
    queries.removeQueries({ queryKey: ['tickets', 'getOne'] });
    void queries.invalidateQueries();
  }
  const canDelete = data.every(({ id, meta }) => meta.can.delete || !selectedIds.includes(id));
  const these = selectedIds.length === 1 ? 'this ticket' : `these ${selectedIds.length} tickets`;
  return (
    <>
      <BulkUpdateButton
        label="Assign to me"
        icon={<PersonIcon />}
        data={{ assignee: currentSession()?.id }}
        mutationMode="pessimistic"
        mutationOptions={{ onSettled: readAgain }}
        confirmTitle={`Assign ${these} to you?`}
        confirmContent="You take the place of any present assignee."
      />
      <BulkUpdateButton
        label="Close tickets"
        icon={<DoneIcon />}
        data={{ status: 'closed' }}
        mutationMode="pessimistic"
        mutationOptions={{ onSettled: readAgain }}
        confirmTitle={`Close ${these}?`}
        confirmContent="A closed ticket can be opened again."
      />
      {canDelete && <BulkDeleteButton label="Move to trash" />}
    </>
  );
}
