import { constants } from 'node:os';
import { buildCheckout } from './harness/build';
import { releaseAll } from './harness/cleanup';
import { openDatabases } from './harness/database';
import { type Options, parseOptions } from './harness/options';
import { environmentTable } from './report/environment';
import { print, progress } from './report/format';
import { type Target, targetTable } from './report/targets';
import { bulk } from './sections/bulk';
import { counts } from './sections/counts';
import { growth } from './sections/growth';
import { live } from './sections/live';
import { openapi } from './sections/openapi';
import { plain } from './sections/plain';
import { router } from './sections/router';
import { rules } from './sections/rules';
import { soak } from './sections/soak';

const SECTIONS = { rules, live, openapi, counts, bulk, plain, growth, router, soak };

async function run(options: Options): Promise<void> {
  buildCheckout();
  const databases = await openDatabases();
  print('# Benchmark', environmentTable(databases.description));

  const targets: Target[] = [];
  for (const section of options.sections) {
    const found = await SECTIONS[section](options, databases);
    if (found.length > 0) print(targetTable(found));
    targets.push(...found);
  }
  progress(`done: ${targets.filter((target) => target.met).length} of ${targets.length} targets met`);
}

async function main(): Promise<void> {
  let options: Options;
  try {
    options = parseOptions(process.argv.slice(2));
  } catch (error) {
    console.error(`${(error as Error).message}\nFor the flags, run: npm run bench -- --help`);
    process.exit(2);
  }

  const interrupted = new Promise<number>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM'] as const)
      process.on(signal, () => resolve(128 + constants.signals[signal]));
  });
  // A missed target is a finding and not a failure: only a wrong answer or an error fails the run.
  process.exitCode = await Promise.race([run(options).then(() => 0), interrupted]).catch((error: unknown) => {
    console.error(error);
    return 1;
  });
  await releaseAll();
  // After an interruption the load generator may still be going.
  process.stdout.write('', () => process.exit());
}

void main();
