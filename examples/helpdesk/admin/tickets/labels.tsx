import { Chip, Typography } from '@mui/material';
import type { Ticket } from '../records';

export const STATUSES = [
  { id: 'open', name: 'Open', color: '#0b5cad', bgcolor: '#e1effd' },
  { id: 'waiting', name: 'Waiting', color: '#8a5300', bgcolor: '#fdf0d5' },
  { id: 'closed', name: 'Closed', color: '#4b5553', bgcolor: '#e9eceb' },
];

export const PRIORITIES = [
  { id: 4, name: 'Urgent', color: 'error.main', fontWeight: 700 },
  { id: 3, name: 'High', color: '#b45309', fontWeight: 700 },
  { id: 2, name: 'Normal', color: 'text.primary' },
  { id: 1, name: 'Low', color: 'text.secondary' },
];

export function Status({ value }: { value: Ticket['status'] }) {
  const { name, color, bgcolor } = STATUSES.find(({ id }) => id === value) ?? {};
  return <Chip size="small" label={name} sx={{ color, bgcolor, fontWeight: 600 }} />;
}

export function Priority({ value }: { value: number }) {
  const { name, color, fontWeight } = PRIORITIES.find(({ id }) => id === value) ?? {};
  return (
    <Typography component="span" variant="body2" sx={{ color, fontWeight }}>
      {name}
    </Typography>
  );
}
