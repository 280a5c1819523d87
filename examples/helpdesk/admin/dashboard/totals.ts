import { useQuery } from '@tanstack/react-query';
import { useLogoutIfAccessDenied } from 'react-admin';
import { api } from '../api';

export const UNFINISHED = ['open', 'waiting'] as const;
const DAYS = 14;

/** The first instant of each recent day, in the browser's time zone. */
function recentDays(): Date[] {
  const now = new Date();
  const daysAgo = (count: number) => new Date(now.getFullYear(), now.getMonth(), now.getDate() - count);
  return Array.from({ length: DAYS }, (_, index) => daysAgo(DAYS - 1 - index));
}

/** The server counts only the tickets that this user can read. */
async function readTotals() {
  const days = recentDays();
  const filter = { status: { in: UNFINISHED } };
  const [byStatus, byAssignee, byPriority, opened] = await Promise.all([
    api.tickets.groups({ groupBy: ['status'] }),
    api.tickets.groups({ filter, groupBy: ['assignee'], groupSort: ['-count'] }),
    api.tickets.groups({ filter, groupBy: ['priority'], groupSort: ['-priority'] }),
    api.tickets.groups({
      filter: { createdAt: { gte: days[0]! } },
      groupBy: ['createdAt:day'],
      groupZone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    }),
  ]);
  // A day with no tickets has no group.
  const countOn = (day: Date) => opened.find(({ key }) => key.createdAt === day.toISOString())?.count ?? 0;
  return { byStatus, byAssignee, byPriority, byDay: days.map((day) => ({ day, count: countOn(day) })) };
}

export function useTotals() {
  const logOutIfDenied = useLogoutIfAccessDenied();
  return useQuery({
    queryKey: ['tickets', 'totals'],
    queryFn: () => readTotals().catch((error: Error) => logOutIfDenied(error).then(() => Promise.reject(error))),
  });
}
