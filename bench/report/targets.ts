import { table } from './format';

export interface Target {
  what: string;
  bound: string;
  measured: number;
  met: boolean;
}

export const atLeast = (what: string, measured: number, bound: number): Target => ({
  what,
  measured,
  bound: `at least ${bound}`,
  met: measured >= bound,
});

export const atMost = (what: string, measured: number, bound: number): Target => ({
  what,
  measured,
  bound: `at most ${bound}`,
  met: measured <= bound,
});

export function targetTable(targets: Target[]): string {
  // Three decimals, so that a narrow miss does not print as its own bound.
  const rows = targets.map(({ what, bound, measured, met }) => [
    what,
    bound,
    Number.isInteger(measured) ? String(measured) : measured.toFixed(3),
    met ? 'met' : '**missed**',
  ]);
  return table(['Figure', 'Target', 'Measured', 'Result'], rows);
}
