import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MongoMemoryReplSet } from 'mongodb-memory-server-core';
import { findBinary } from './binary';

export { freshDatabaseName } from './database-name';
export { fastFolder } from './fast-folder';

export interface Database {
  uri: string;
  /** Which server this is, for people to read. */
  description: string;
  stop(): Promise<void>;
}

type ReplicaSetOptions = NonNullable<NonNullable<ConstructorParameters<typeof MongoMemoryReplSet>[0]>['replSet']>;

/**
 * The data is thrown away, so a clean shutdown would gain nothing. It would also stall after Ctrl-C,
 * which mongod gets too: the library then waits 5 s for a server that is already closing, and prints the failure.
 */
async function kill({ servers }: MongoMemoryReplSet): Promise<void> {
  for (const server of servers) {
    const mongod = server.instanceInfo?.instance.mongodProcess;
    if (mongod?.kill('SIGKILL')) await once(mongod, 'exit');
  }
}

/** Starts a replica set on loopback, with its data in a temporary folder inside `folder`. */
export async function startReplicaSet(
  options: ReplicaSetOptions = {},
  folder = tmpdir(),
): Promise<Database & { set: MongoMemoryReplSet }> {
  const { path, version, origin } = await findBinary();
  const dbPaths = Array.from({ length: options.count ?? 1 }, () => mkdtempSync(join(folder, 'jsonapify-mongod-')));
  const removeData = (): void =>
    dbPaths.forEach((each) => rmSync(each, { recursive: true, force: true, maxRetries: 5 }));
  // The process may end before anyone can call `stop`, for example on Ctrl-C while the server starts.
  process.once('exit', removeData);
  const set = await MongoMemoryReplSet.create({
    binary: { systemBinary: path, version },
    instanceOpts: dbPaths.map((dbPath) => ({ dbPath })),
    replSet: { count: 1, storageEngine: 'wiredTiger', ...options },
  });
  async function stop(): Promise<void> {
    await kill(set);
    await set.stop();
    process.off('exit', removeData);
    removeData();
  }
  return { set, uri: set.getUri(), description: `MongoDB ${version} from ${origin}`, stop };
}

/** The server named by `MONGODB_URI`, or else a new one-member replica set. */
export async function startDatabase(folder?: string): Promise<Database> {
  const uri = process.env.MONGODB_URI;
  return uri
    ? { uri, description: 'the server at MONGODB_URI', stop: () => Promise.resolve() }
    : startReplicaSet({}, folder);
}
