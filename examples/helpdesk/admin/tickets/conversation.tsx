import { Box, Chip, Stack, Typography } from '@mui/material';
import type { ReactNode } from 'react';
import { DeleteWithConfirmButton, useGetManyReference } from 'react-admin';
import type { Comment, Ticket } from '../records';
import { TimeAgo } from '../time-ago';
import { Person } from '../users/person';
import { Reply } from './reply';

type MessageProps = Pick<Comment, 'author' | 'text' | 'createdAt' | 'internal'> & { action?: ReactNode };

const Message = ({ author, text, createdAt, internal, action }: MessageProps) => (
  <Box
    component="article"
    sx={{ px: 1.5, py: 1, borderRadius: 1, bgcolor: internal ? '#fff7df' : 'background.default' }}
  >
    <Stack direction="row" spacing={1} sx={{ alignItems: 'center', minHeight: 28 }}>
      <Typography variant="body2" sx={{ fontWeight: 600 }}>
        <Person id={author} />
      </Typography>
      {internal && <Chip size="small" variant="outlined" label="Internal note" />}
      <Typography variant="caption" sx={{ color: 'text.secondary', flex: 1 }}>
        <TimeAgo at={createdAt} />
      </Typography>
      {action}
    </Stack>
    <Typography variant="body2" sx={{ whiteSpace: 'pre-wrap', overflowWrap: 'anywhere' }}>
      {text}
    </Typography>
  </Box>
);

const DeleteComment = ({ comment }: { comment: Comment }) => (
  <DeleteWithConfirmButton
    resource="comments"
    record={comment}
    redirect={false}
    confirmTitle="Delete this comment?"
    confirmContent="It cannot be restored."
    sx={{ color: 'text.secondary' }}
    icon={<></>}
  />
);

export function Conversation({ ticket }: { ticket: Ticket }) {
  const { data: comments = [] } = useGetManyReference<Comment>(
    'comments',
    {
      target: 'ticket',
      id: ticket.id,
      sort: { field: 'createdAt', order: 'ASC' },
      pagination: { page: 1, perPage: 1000 },
    },
    // The other side may reply while the ticket is open.
    { refetchInterval: 5000 },
  );
  return (
    <Stack spacing={1.5} sx={{ p: 2 }}>
      <Message author={ticket.requester} text={ticket.description} createdAt={ticket.createdAt} />
      {comments.map((comment) => (
        <Message
          key={comment.id}
          {...comment}
          action={comment.meta.can.delete && <DeleteComment comment={comment} />}
        />
      ))}
      <Reply ticket={ticket} />
    </Stack>
  );
}
