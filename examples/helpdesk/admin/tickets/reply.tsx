import { Button, Stack, TextField } from '@mui/material';
import { useState } from 'react';
import { useCreate } from 'react-admin';
import type { Comment, Ticket } from '../records';
import { isStaff } from '../session';

export function Reply({ ticket }: { ticket: Ticket }) {
  const [text, setText] = useState('');
  const [create, { isPending, error }] = useCreate<Comment, Error>();
  const send = (more?: Partial<Comment>) =>
    create('comments', { data: { ticket: ticket.id, text, ...more } }, { onSuccess: () => setText('') });
  const disabled = isPending || text.trim() === '';
  return (
    <div>
      <TextField
        label="Write a message"
        value={text}
        onChange={({ target }) => setText(target.value)}
        error={error !== null}
        helperText={error?.message}
        multiline
        minRows={3}
      />
      <Stack direction="row" spacing={1} sx={{ mt: 1 }}>
        <Button variant="contained" disabled={disabled} onClick={() => send()}>
          Send reply
        </Button>
        {isStaff() && (
          <Button variant="outlined" disabled={disabled} onClick={() => send({ internal: true })}>
            Add internal note
          </Button>
        )}
      </Stack>
    </div>
  );
}
