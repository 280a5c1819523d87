import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BENCH } from './build';
import { JOBS } from './jobs';
import { COMPARED, type ServerName } from './servers';

const USUAL_SECTIONS = ['rules', 'live', 'openapi', 'counts', 'bulk', 'plain', 'growth'] as const;
const SECTIONS = [...USUAL_SECTIONS, 'router', 'soak'] as const;
const SERVER_NAMES = Object.keys(COMPARED) as ServerName[];

/** usage.txt describes these. */
const FLAGS = {
  sections: { type: 'string', default: USUAL_SECTIONS.join() },
  all: { type: 'boolean' },
  servers: { type: 'string', default: SERVER_NAMES.join() },
  jobs: { type: 'string', default: JOBS.join() },
  warmup: { type: 'string', default: '6000' },
  rounds: { type: 'string', default: '30' },
  sets: { type: 'string', default: '3' },
  seconds: { type: 'string', default: '0.15' },
  pairs: { type: 'string', default: '7' },
  'soak-requests': { type: 'string', default: '100000' },
  profile: { type: 'string' },
  'profile-dir': { type: 'string' },
} as const;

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
  if (profile && !sections.some((section) => section === 'rules' || section === 'plain'))
    throw new Error('--profile needs the rules or plain section.');
  return {
    sections,
    servers,
    jobs: choose('jobs', values.jobs, JOBS),
    rounds: count('rounds', values.rounds, 1, 100),
    sets: count('sets', values.sets, 1, 20),
    seconds: number('seconds', values.seconds, 0.05, 60),
    warmup: count('warmup', values.warmup, 1, 1_000_000),
    pairs: count('pairs', values.pairs, 1, 50),
    soakRequests: count('soak-requests', values['soak-requests'], 1000, 10_000_000),
    profile,
    profileDir: resolve(values['profile-dir'] ?? join(BENCH, 'profiles')),
  };
}

export type Options = ReturnType<typeof parseOptions>;

/** Half the warm-up and a third of the rounds, for a section that looks only for large differences. */
export const shortened = (options: Options): Options => ({
  ...options,
  warmup: Math.ceil(options.warmup / 2),
  rounds: Math.ceil(options.rounds / 3),
});
