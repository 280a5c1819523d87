import { CONNECTIONS } from './load';

export interface Timing {
  rounds: number;
  seconds: number;
  /** In seconds. */
  warmup: number;
  /** Takes the place of `warmup`. By the clock, a slower contender gets less practice. */
  warmupRequests?: number | undefined;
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

/** Returns the rate that it reached. */
async function warmUp(contender: Contender<{ perSecond: number }>, seconds: number): Promise<number> {
  const end = performance.now() + seconds * 1000;
  let perSecond = 0;
  do {
    ({ perSecond } = await contender(amountFor(perSecond, seconds / 4)));
  } while (performance.now() < end);
  return perSecond;
}

/** Warms every contender, then gives each a turn in every round, so that a noisy minute falls on them all. */
export async function interleave<Sample extends { perSecond: number }>(
  contenders: Contender<Sample>[],
  { rounds, seconds, warmup, warmupRequests }: Timing,
): Promise<Sample[][]> {
  const rates: number[] = [];
  for (const contender of contenders)
    rates.push(warmupRequests ? (await contender(warmupRequests)).perSecond : await warmUp(contender, warmup));

  const samples = contenders.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    // Back and forth, so that nobody is always first, or always after the same neighbour.
    const order = round % 2 ? [...contenders.keys()].reverse() : contenders.keys();
    for (const index of order) {
      const sample = await contenders[index]!(amountFor(rates[index]!, seconds));
      samples[index]!.push(sample);
      rates[index] = sample.perSecond;
    }
  }
  return samples;
}
