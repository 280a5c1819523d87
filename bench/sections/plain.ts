// The same models with no scope, no middleware and no timestamps, which other libraries can serve too.
import type { Databases } from '../harness/database';
import { type Options, shortened } from '../harness/options';
import { measure } from '../harness/timing';
import { describeTiming, detailTables } from '../report/comparison';
import { print } from '../report/format';
import type { Target } from '../report/targets';
import { among, type Contest, contestTable, memoryTargets, rateTargets } from './compare';

const CONTESTS: Contest[] = [
  {
    label: 'jsonapify-ts / the hand-written route',
    name: 'ours',
    baseline: 'hand',
    least: { one: 1, page: 1.08, compound: 1.15, update: 0.9, create: 0.93 },
  },
  { label: 'Feathers / the hand-written route', name: 'feathers', baseline: 'hand' },
  { label: 'Payload / the hand-written route', name: 'payload', baseline: 'hand' },
];

export async function plain(options: Options, databases: Databases): Promise<Target[]> {
  const chosen = among(['hand', 'ours', 'feathers', 'payload'], shortened(options));
  const results = await measure('plain', chosen, databases);
  const { jobs } = options;
  print(
    '## An application with no rules',
    describeTiming(chosen),
    contestTable(CONTESTS, results, jobs),
    ...detailTables(results, jobs),
  );
  return [...rateTargets('plain', CONTESTS, results, jobs), ...memoryTargets('plain', 'ours', results)];
}
