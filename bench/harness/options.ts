import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BENCH } from './compile';
import { JOBS } from './jobs';
import { SERVERS, type ServerName } from './servers';

const SECTIONS = ['rules', 'plain', 'others', 'router', 'soak', 'growth', 'live', 'micro'] as const;
const SERVER_NAMES = Object.keys(SERVERS) as ServerName[];

const FLAGS = {
  sections: { type: 'string', default: 'rules,plain' },
  all: { type: 'boolean' },
  servers: { type: 'string', default: SERVER_NAMES.join() },
  jobs: { type: 'string', default: JOBS.join() },
  rounds: { type: 'string', default: '20' },
  seconds: { type: 'string', default: '0.25' },
  warmup: { type: 'string', default: '2' },
  'warmup-requests': { type: 'string' },
  pairs: { type: 'string', default: '7' },
  'soak-requests': { type: 'string', default: '100000' },
  profile: { type: 'string' },
  'profile-dir': { type: 'string' },
  chart: { type: 'string' },
  help: { type: 'boolean' },
} as const;

export const USAGE = `Usage: npm run bench -- [flags]

  --sections LIST     Any of ${SECTIONS.join()} (${FLAGS.sections.default})
  --all               Every section
  --servers LIST      ${FLAGS.servers.default}
                      Each section runs those of its servers that are listed. hand always runs, as the baseline.
  --jobs LIST         ${FLAGS.jobs.default}
  --rounds N          Timed turns for each server and job (${FLAGS.rounds.default})
  --seconds N         About how long a turn lasts (${FLAGS.seconds.default})
  --warmup N          Seconds of warm-up for each server and job (${FLAGS.warmup.default}); longer for the first job
  --warmup-requests N Warm up with this many requests for each server and job instead
  --pairs N           Pairs of fresh processes in the router section (${FLAGS.pairs.default})
  --soak-requests N   Requests to each server in the soak (${FLAGS['soak-requests'].default})
  --profile SERVER    After the timed rounds, write a V8 CPU profile of that server, one file a job
  --profile-dir PATH  Where to (bench/profiles)
  --chart PATH        Write the ratios of the rules section as an SVG bar chart

The report goes to standard output as Markdown, and progress to standard error.`;

function choose<Name extends string>(flag: string, list: string, known: readonly Name[]): Name[] {
  const names = list.split(',');
  const unknown = names.find((name) => !known.includes(name as Name));
  if (unknown !== undefined) throw new Error(`--${flag} has no "${unknown}". Choose from ${known.join(', ')}.`);
  return known.filter((name) => names.includes(name));
}

function number(flag: string, text: string, least: number, most: number): number {
  const value = Number(text);
  if (!(value >= least && value <= most)) throw new Error(`--${flag} takes a number from ${least} to ${most}.`);
  return value;
}

function count(flag: string, text: string, least: number, most: number): number {
  const value = number(flag, text, least, most);
  if (!Number.isInteger(value)) throw new Error(`--${flag} takes a whole number.`);
  return value;
}

export function parseOptions(args: string[]) {
  const { values } = parseArgs({ args, options: FLAGS });
  const sections = values.all ? [...SECTIONS] : choose('sections', values.sections, SECTIONS);
  const servers = choose('servers', `hand,${values.servers}`, SERVER_NAMES);
  const profile = servers.find((name) => name === values.profile);
  if (values.profile !== undefined && !profile) throw new Error(`--profile takes one of ${servers.join(', ')}.`);
  if (profile && !sections.some((section) => ['rules', 'plain', 'others'].includes(section)))
    throw new Error('--profile needs the rules, plain or others section.');
  if (values.chart && !sections.includes('rules')) throw new Error('--chart needs the rules section.');
  const warmupRequests = values['warmup-requests'];
  return {
    help: values.help,
    sections,
    servers,
    jobs: choose('jobs', values.jobs, JOBS),
    rounds: count('rounds', values.rounds, 1, 100),
    seconds: number('seconds', values.seconds, 0.05, 60),
    warmup: number('warmup', values.warmup, 0, 60),
    warmupRequests: warmupRequests === undefined ? undefined : count('warmup-requests', warmupRequests, 1, 1_000_000),
    pairs: count('pairs', values.pairs, 1, 50),
    soakRequests: count('soak-requests', values['soak-requests'], 1000, 10_000_000),
    profile,
    profileDir: resolve(values['profile-dir'] ?? join(BENCH, 'profiles')),
    chart: values.chart && resolve(values.chart),
  };
}

export type Options = ReturnType<typeof parseOptions>;
