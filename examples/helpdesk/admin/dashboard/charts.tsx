import { Box, Card, CardActionArea, ListItemButton, Stack, Typography } from '@mui/material';
import type { ReactNode } from 'react';
import { Link } from 'react-router-dom';

/** A number of tickets, and the filter that lists them. */
export interface Total {
  label: ReactNode;
  count: number;
  filter: object;
}

function listOf(filter: object): string {
  const displayed = Object.fromEntries(Object.keys(filter).map((name) => [name, true]));
  return `/tickets?${new URLSearchParams({ filter: JSON.stringify(filter), displayedFilters: JSON.stringify(displayed) })}`;
}

const shareOf = (count: number, all: { count: number }[]) => count / Math.max(1, ...all.map((each) => each.count));

export const Tile = ({ label, count, filter }: Total) => (
  <Card sx={{ flex: '1 1 140px' }}>
    <CardActionArea component={Link} to={listOf(filter)} sx={{ p: 2 }}>
      <Typography sx={{ color: 'text.secondary' }}>{label}</Typography>
      <Typography sx={{ fontSize: 34, fontWeight: 600 }}>{count}</Typography>
    </CardActionArea>
  </Card>
);

export const Panel = ({ title, children }: { title: string; children: ReactNode }) => (
  <Card sx={{ flex: '1 1 320px', p: 2 }}>
    <Typography component="h2" sx={{ fontWeight: 600, mb: 1 }}>
      {title}
    </Typography>
    {children}
  </Card>
);

export const Bars = ({ totals }: { totals: Total[] }) =>
  totals.map(({ label, count, filter }) => (
    <ListItemButton
      key={listOf(filter)}
      component={Link}
      to={listOf(filter)}
      disableGutters
      sx={{ typography: 'body2' }}
    >
      <Box sx={{ width: 110 }}>{label}</Box>
      <Box
        sx={{ width: `${60 * shareOf(count, totals)}%`, height: 14, mr: 1, borderRadius: 0.5, bgcolor: 'primary.main' }}
      />
      {count}
    </ListItemButton>
  ));

export const DayColumns = ({ days }: { days: { day: Date; count: number }[] }) => (
  <Stack
    direction="row"
    spacing={{ xs: 0.25, sm: 1 }}
    sx={{ alignItems: 'flex-end', textAlign: 'center', typography: 'caption' }}
  >
    {days.map(({ day, count }) => (
      <Box key={day.getTime()} sx={{ flex: 1, minWidth: 0 }}>
        {count}
        <Box sx={{ height: 2 + 130 * shareOf(count, days), mb: 0.5, borderRadius: 0.5, bgcolor: 'primary.light' }} />
        {day.toLocaleDateString('en', { day: 'numeric', month: 'short' })}
      </Box>
    ))}
  </Stack>
);
