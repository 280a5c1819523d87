import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, totalmem } from 'node:os';
import { join } from 'node:path';
import { BENCH, RELEASE_COMMIT, ROOT } from '../harness/build';
import { table } from './format';

const SHARED = ['express', 'mongoose'];
const PEERS = ['@feathersjs/feathers', '@feathersjs/mongodb', 'payload', '@payloadcms/db-mongodb', 'autocannon'];

function describePackage(folder: string): string {
  const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return `${name} ${version}`;
}

export function environmentTable(database: string): string {
  const shadowing = SHARED.find((name) => existsSync(join(BENCH, 'node_modules', name)));
  if (shadowing) throw new Error(`bench/node_modules/${shadowing} hides the root's copy. Run npm ci in bench/.`);
  const installed = (folder: string, names: string[]) => names.map((name) => join(folder, 'node_modules', name));
  return table(
    ['Setting', 'Value'],
    [
      [
        'Hardware',
        `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${(totalmem() / 2 ** 30).toFixed(1)} GiB`,
      ],
      ['System', `${process.platform} ${process.arch}, load average ${loadavg()[0]!.toFixed(2)} at the start`],
      ['Runtime', `Node ${process.versions.node}, ${database}`],
      ['Packages', [ROOT, ...installed(ROOT, SHARED)].map(describePackage).join(', ')],
      ['The release', `commit ${RELEASE_COMMIT}`],
      ['Peers and load', installed(BENCH, PEERS).map(describePackage).join(', ')],
    ],
  );
}
