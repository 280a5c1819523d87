import { mongo } from 'mongoose';

export const TENANT_KEY = { org: 1, _id: 1 } as const;
export const HASHED_KEY = { _id: 'hashed' } as const;

/** Shards empty collections. With `splitAt`, the tenants before that name live on the first shard. */
export async function shard(connection, collections: string[], key: object, splitAt?: string) {
  const admin = connection.getClient().db('admin');
  const bound = (org) => ({ org, _id: new mongo.MinKey() });
  const zones = [
    { zone: 'first', min: bound(new mongo.MinKey()), max: bound(splitAt) },
    { zone: 'second', min: bound(splitAt), max: { org: new mongo.MaxKey(), _id: new mongo.MaxKey() } },
  ];
  for (const name of collections) {
    const namespace = `${connection.name}.${name}`;
    if (splitAt) for (const zone of zones) await admin.command({ updateZoneKeyRange: namespace, ...zone });
    await admin.command({ shardCollection: namespace, key });
    const holders = await connection
      .collection(name)
      .aggregate([{ $collStats: { count: {} } }])
      .toArray();
    expect(holders.map((each) => each.shard).sort()).toEqual(['first', 'second']);
  }
}

const UNKNOWN_ERROR = 8;
const DATA_COMMANDS = ['find', 'aggregate', 'count', 'distinct', 'insert', 'update', 'delete', 'findAndModify'];

const summaryOf = ({ op, ns, command }: any) =>
  `${op} ${ns.split('.')[1]} ${JSON.stringify(command.filter ?? command.pipeline ?? command.query ?? command.q)}`;

/** Direct connections to the shards, for the enclosing suite. Call it outside any test. */
export function useShards(connection) {
  const uris = Object.entries<string>(JSON.parse(process.env.TEST_SHARD_URIS!));
  const clients = Object.fromEntries(uris.map(([name, uri]) => [name, new mongo.MongoClient(uri)]));
  afterAll(() => Promise.all(Object.values(clients).map((client) => client.close())));

  async function withFailPoint(name: string, data: object, work) {
    const configure = (mode) =>
      clients[name].db('admin').command({
        configureFailPoint: 'failCommand',
        mode,
        data: { failCommands: DATA_COMMANDS, failInternalCommands: true, ...data },
      });
    await configure('alwaysOn');
    try {
      return await work();
    } finally {
      await configure('off');
    }
  }

  return {
    /** Makes a shard answer after the other one. */
    whileSlow: (name: string, work) => withFailPoint(name, { blockConnection: true, blockTimeMS: 30 }, work),

    /** Makes a shard fail every command that reads or writes rows. The code is one that mongos does not retry. */
    whileDown: (name: string, work) => withFailPoint(name, { errorCode: UNKNOWN_ERROR }, work),

    /** By shard, the commands on the models' collections that its profiler saw while `work` ran. */
    async commandsDuring(work): Promise<Record<string, string[]>> {
      const databases = Object.entries(clients).map(([name, client]) => ({ name, db: client.db(connection.name) }));
      const namespaces = Object.values<any>(connection.models).map(({ collection }) => collection.collection.namespace);
      const seen = {};
      for (const { db } of databases) await db.command({ profile: 2 });
      try {
        await work();
      } finally {
        for (const { name, db } of databases) {
          await db.command({ profile: 0 });
          const profile = db.collection('system.profile');
          const entries = await profile.find({ ns: { $in: namespaces } }).toArray();
          if (entries.length > 0) seen[name] = entries.map(summaryOf);
          await profile.drop();
        }
      }
      return seen;
    },
  };
}
