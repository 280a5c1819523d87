import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { describeApi } from '../describe/openapi/describe-api';
import { generateClient } from '../describe/client/generate-client';
import { describeFinding } from '../schema/checks';
import { missingIndexes } from '../schema/missing-indexes';
import type { Registry } from '../schema/registry';
import { own } from '../util/json';
import { firstDeclarations } from './init';
import { loadRegistry, UsageError } from './load-module';

const USAGE = `Usage:
  jsonapify-ts init MODULE [--out FILE]               Print or write the first declarations for its models
  jsonapify-ts check MODULE                           Print the findings and the missing indexes
  jsonapify-ts openapi MODULE [--out FILE [--check]]  Print or write the OpenAPI description
  jsonapify-ts client MODULE [--out FILE [--check]]   Print or write the module for createClient

For init, MODULE exports models, or registers them on Mongoose's default connection.
Otherwise it exports "registry", or adds its resources to Runtime.
With --check, nothing is written, and the exit code is 1 if FILE is out of date.
`;

const GENERATORS: Readonly<Record<string, (registry: Registry) => string>> = {
  openapi: (registry) => `${JSON.stringify(describeApi({ registry }), null, 2)}\n`,
  client: (registry) => generateClient({ registry }),
};

/** What a command prints, and whether it found something wrong. */
export interface Outcome {
  readonly output: string;
  readonly hasFailed?: boolean;
}

function check(registry: Registry): Outcome {
  const findings = registry.check({ advisory: true });
  const failing = registry.check().length;
  // Only resources that can be linked tell which indexes they need.
  const isLinked = !findings.some(({ code }) => code === 'invalid_declaration');
  const indexes = isLinked ? missingIndexes({ registry }) : [];
  const advisory = findings.length > failing ? ` Advisory: ${findings.length - failing}.` : '';
  const lines = [
    ...findings.map(describeFinding),
    ...indexes.map(
      ({ model, keys, reasons }) => `missing index: ${JSON.stringify(keys)} on ${model}, for ${reasons.join(' and ')}.`,
    ),
    `Findings: ${failing}.${advisory} Missing indexes: ${isLinked ? indexes.length : 'not known'}.`,
  ];
  return { output: `${lines.join('\n')}\n`, hasFailed: failing > 0 };
}

function compare(file: string, text: string): Outcome {
  // Git may have changed the line endings.
  const isCurrent = existsSync(file) && readFileSync(file, 'utf8').replaceAll('\r\n', '\n') === text;
  return isCurrent
    ? { output: `${file} is up to date.\n` }
    : { output: `${file} is out of date. Run the same command without --check.\n`, hasFailed: true };
}

function deliver(text: string, file: string | undefined, flag: 'w' | 'wx' = 'w'): Outcome {
  if (file === undefined) return { output: text };
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text, { flag });
  return { output: `Wrote ${file}.\n` };
}

async function init(path: string, file: string | undefined): Promise<Outcome> {
  if (file !== undefined && existsSync(file))
    throw new UsageError(`${file} exists, and init never overwrites a file. Name another.`);
  if (file !== undefined && !/\.[cm]?[jt]s$/.test(file))
    throw new UsageError(`${file} must end in .ts or .js, which says what to write.`);
  return deliver(await firstDeclarations(path, file), file, 'wx');
}

function parse(args: string[]) {
  const options = {
    out: { type: 'string' },
    check: { type: 'boolean' },
    help: { type: 'boolean', short: 'h' },
  } as const;
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new UsageError(`${(error as Error).message}\n\n${USAGE}`);
  }
}

export async function run(args: string[]): Promise<Outcome> {
  const { values, positionals } = parse(args);
  if (values.help) return { output: USAGE };
  const [command = '', path, ...extra] = positionals;
  const generate = own(GENERATORS, command);
  const isKnown =
    generate ?? (command === 'init' ? !values.check : command === 'check' && Object.keys(values).length === 0);
  if (!isKnown || path === undefined || extra.length > 0) throw new UsageError(USAGE);
  if (values.check && values.out === undefined) throw new UsageError('--check needs --out FILE, to compare with.');
  if (command === 'init') return init(path, values.out);
  const registry = await loadRegistry(path);
  if (!generate) return check(registry);
  const text = generate(registry);
  return values.check && values.out !== undefined ? compare(values.out, text) : deliver(text, values.out);
}
