const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

function wordsFor(date: Date): string {
  const age = Date.now() - date.getTime();
  const [unit, length] = UNITS.find(([, length]) => age >= length) ?? [];
  return unit ? new Intl.RelativeTimeFormat('en').format(-Math.floor(age / length), unit) : 'just now';
}

export function TimeAgo({ at }: { at: string | null }) {
  if (!at) return null;
  return (
    <time dateTime={at} title={new Date(at).toLocaleString()} style={{ whiteSpace: 'nowrap' }}>
      {wordsFor(new Date(at))}
    </time>
  );
}
