import { CONNECTIONS } from './load';

export interface Timing {
  rounds: number;
  seconds: number;
  /** In requests: by the clock, a slower contender would get less practice. */
  warmup: number;
}

/** Does its work `amount` times. */
type Contender<Sample> = (amount: number) => Promise<Sample>;

export function percentile(values: number[], fraction: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * fraction) - 1]!;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)]! + sorted[Math.floor(sorted.length / 2)]!) / 2;
}

/** Compares two contenders within each round, which takes out what the machine did from one round to the next. */
export const medianRatio = (values: number[], baselines: number[]): number =>
  median(values.map((value, round) => value / baselines[round]!));

/** A whole number of requests for each connection. */
const amountFor = (perSecond: number, seconds: number): number =>
  Math.max(1, Math.round((perSecond * seconds) / CONNECTIONS)) * CONNECTIONS;

/** In a fixed order, a contender would always follow the same neighbour, or itself, and inherit its state of the caches. */
const shuffled = (indexes: number[]): number[] =>
  indexes
    .map((index) => ({ index, place: Math.random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ index }) => index);

/** Warms every contender, then gives each a turn in every round, so that a noisy minute falls on them all. */
export async function interleave<Sample extends { perSecond: number }>(
  contenders: Contender<Sample>[],
  { rounds, seconds, warmup }: Timing,
): Promise<Sample[][]> {
  const rates: number[] = [];
  for (const contender of contenders) rates.push((await contender(warmup)).perSecond);

  const samples = contenders.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const index of shuffled([...contenders.keys()])) {
      const sample = await contenders[index]!(amountFor(rates[index]!, seconds));
      samples[index]!.push(sample);
      rates[index] = sample.perSecond;
    }
  }
  return samples;
}
