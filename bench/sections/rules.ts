// The main case: a tenant scope on every type, a soft-delete hook on every model, and timestamps on articles.
import type { Databases } from '../harness/database';
import type { Options } from '../harness/options';
import { measureInSets } from '../harness/timing';
import { describeTiming, detailTables } from '../report/comparison';
import { print } from '../report/format';
import type { Target } from '../report/targets';
import { among, commandTargets, type Contest, contestTable, memoryTargets, rateTargets } from './compare';

const NO_SLOWER = { one: 0.95, page: 0.95, compound: 0.95, update: 0.95, create: 0.95 };

const EQUAL_WORK: Contest[] = [
  {
    label: 'Stored linkage / the hand-written route',
    name: 'ours-stored',
    baseline: 'hand',
    least: { one: 1.1, page: 1.3, compound: 1.3, update: 1, create: 1 },
  },
  {
    label: 'Checked linkage / the route that checks it too',
    name: 'ours',
    baseline: 'hand-checked',
    least: { one: 1.15, page: 1.5, compound: 1.3, update: 1, create: 1 },
  },
  { label: 'Noise: the hand-written route / itself', name: 'control', baseline: 'hand' },
];

const AGAINST_RELEASE: Contest[] = [
  { label: 'Stored linkage / the release', name: 'ours-stored', baseline: 'release-stored', least: NO_SLOWER },
  { label: 'Checked linkage / the release', name: 'ours', baseline: 'release', least: NO_SLOWER },
];

const COSTS: Contest[] = [
  { label: 'Checked / stored linkage', name: 'ours', baseline: 'ours-stored' },
  { label: 'Checked / stored linkage, by hand', name: 'hand-checked', baseline: 'hand' },
  { label: 'router() with its links / routes with none', name: 'ours-router', baseline: 'ours' },
];

export async function rules(options: Options, databases: Databases): Promise<Target[]> {
  const chosen = among(
    ['hand', 'control', 'ours-stored', 'release-stored', 'hand-checked', 'ours', 'release', 'ours-router'],
    options,
  );
  const results = await measureInSets('rules', chosen, databases);
  const { jobs } = options;
  print(
    '## An application with rules',
    `${describeTiming(options)} Sets of fresh processes, whose rounds are pooled: ${options.sets}.`,
    ...[EQUAL_WORK, AGAINST_RELEASE, COSTS].map((contests) => contestTable(contests, results, jobs)),
    ...detailTables(results, jobs),
  );
  return [
    ...rateTargets('rules', [...EQUAL_WORK, ...AGAINST_RELEASE], results, jobs),
    ...commandTargets('ours-stored', { one: 1, page: 2, compound: 5, update: 2, create: 2 }, results),
    ...commandTargets('ours', { one: 3, page: 4, compound: 5, update: 4, create: 2 }, results),
    ...memoryTargets('rules', 'ours-stored', results),
    ...memoryTargets('rules', 'ours', results),
  ];
}
