import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { mongo } from 'mongoose';
import { findBinary } from './binary';
import { fastFolder } from './fast-folder';
import type { Database } from './index';

export interface Cluster extends Database {
  /** A direct connection string for each shard, by name. Each shard is also in a zone of that name. */
  shards: Record<string, string>;
}

const SHARDS = ['first', 'second'];
const START_TIME_MS = 60_000;
const SMALL_SERVER = ['--wiredTigerCacheSizeGB', '0.25', '--oplogSize', '50'];
// Tests use fail points to slow a shard down, or to make it fail.
const TEST_COMMANDS = ['--setParameter', 'enableTestCommands=1'];

// Node emits no `exit` event when a signal ends it, and the servers would then keep running.
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const exitOnSignal = (): never => process.exit(1);

const directUri = (host: string): string => `mongodb://${host}/?directConnection=true`;

function mongosBeside(mongod: string): string {
  const mongos = join(dirname(realpathSync(mongod)), process.platform === 'win32' ? 'mongos.exe' : 'mongos');
  if (existsSync(mongos)) return mongos;
  throw new Error(
    `A sharded cluster needs mongos, and there is none beside ${mongod}. Install a MongoDB package that has both ` +
      'programs, such as "mongodb" from conda-forge, and set MONGOMS_SYSTEM_BINARY to the path of its mongod.',
  );
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function administer(host: string, work: (admin: mongo.Db) => Promise<unknown>): Promise<void> {
  const client = new mongo.MongoClient(directUri(host), { serverSelectionTimeoutMS: START_TIME_MS });
  try {
    await work(client.db('admin'));
  } finally {
    await client.close();
  }
}

/** The servers of one cluster, with their data and logs in a temporary folder. */
class Servers {
  private readonly folder = mkdtempSync(join(fastFolder(), 'jsonapify-cluster-'));
  private readonly children: ChildProcess[] = [];

  constructor() {
    process.once('exit', this.discard);
    for (const signal of SIGNALS) process.on(signal, exitOnSignal);
  }

  /** The data is thrown away, so a clean shutdown would gain nothing. */
  private readonly discard = (): void => {
    for (const child of this.children) child.kill('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  };

  async stop(): Promise<void> {
    await Promise.all(this.children.filter((child) => child.kill('SIGKILL')).map((child) => once(child, 'exit')));
    process.off('exit', this.discard);
    for (const signal of SIGNALS) process.off(signal, exitOnSignal);
    this.discard();
  }

  /** Starts a server on loopback, and returns its address once `setUp` has run on it. */
  async start(
    program: string,
    options: string[],
    setUp: (admin: mongo.Db, host: string) => Promise<unknown>,
  ): Promise<string> {
    const port = await freePort();
    const [host, log] = [`127.0.0.1:${port}`, join(this.folder, `${port}.log`)];
    const address = ['--bind_ip', '127.0.0.1', '--port', String(port)];
    const child = spawn(program, [...options, ...address, '--logpath', log, ...TEST_COMMANDS], { stdio: 'ignore' });
    this.children.push(child);
    const ended = once(child, 'exit').then(() => true);
    if (await Promise.race([ended, administer(host, (admin) => setUp(admin, host))])) {
      const lastLines = existsSync(log) ? readFileSync(log, 'utf8').split('\n').slice(-20).join('\n') : '';
      throw new Error(`${basename(program)} ${options.join(' ')} ended as it started.\n${lastLines}`);
    }
    return host;
  }

  /** Starts a replica set of one member. */
  startSet(mongod: string, name: string, role: '--configsvr' | '--shardsvr'): Promise<string> {
    const data = join(this.folder, name);
    mkdirSync(data);
    return this.start(mongod, [role, '--replSet', name, '--dbpath', data, ...SMALL_SERVER], async (admin, host) => {
      const members = [{ _id: 0, host }];
      await admin.command({ replSetInitiate: { _id: name, configsvr: role === '--configsvr', members } });
      const deadline = Date.now() + START_TIME_MS;
      while (!(await admin.command({ hello: 1 })).isWritablePrimary) {
        if (Date.now() > deadline) throw new Error(`The replica set "${name}" elected no primary.`);
        await sleep(50);
      }
    });
  }
}

/** Starts a config server, two shards and a mongos. The balancer is off, so rows stay where a test puts them. */
export async function startShardedCluster(): Promise<Cluster> {
  const { path, version, origin } = await findBinary();
  const mongos = mongosBeside(path);
  const servers = new Servers();
  try {
    const [config, shards] = await Promise.all([
      servers.startSet(path, 'config', '--configsvr'),
      Promise.all(SHARDS.map(async (name) => ({ name, host: await servers.startSet(path, name, '--shardsvr') }))),
    ]);
    const router = await servers.start(mongos, ['--configdb', `config/${config}`], async (admin) => {
      await admin.command({ balancerStop: 1 });
      for (const { name, host } of shards) {
        await admin.command({ addShard: `${name}/${host}`, name });
        await admin.command({ addShardToZone: name, zone: name });
      }
    });
    return {
      uri: `mongodb://${router}/`,
      shards: Object.fromEntries(shards.map(({ name, host }) => [name, directUri(host)])),
      description: `two shards of MongoDB ${version} from ${origin}`,
      stop: () => servers.stop(),
    };
  } catch (error) {
    await servers.stop();
    throw error;
  }
}
