import { articlesWorld } from '../integration/access/non-interference/articles-world';
import { clinicWorld } from '../integration/access/non-interference/clinic-world';
import { Dice } from '../integration/access/non-interference/dice';
import { testNonInterference, type World } from '../integration/access/non-interference/harness';
import { parentsWorld } from '../integration/access/non-interference/parents-world';
import { HASHED_KEY, shard, TENANT_KEY } from './cluster';

/** Each world, with its collections whose scope names the tenant. The others stay unsharded. */
const WORLDS: [string, World, string[]][] = [
  ['articles', articlesWorld, ['people', 'articles', 'comments']],
  ['a clinic', clinicWorld, ['patients']],
  ['parents', parentsWorld, ['spaces', 'boards', 'tickets', 'comments']],
];

function sharded(world: World, collections: string[], key: object, splitAt?: string): World {
  function useWorld() {
    const used = world.useWorld();
    beforeAll(() => shard(used.connection, collections, key, splitAt));
    // A cluster may repeat a transaction, and its hooks. No request here creates two rows, so ids need no counter.
    Object.defineProperty(used.clock, 'created', { get: () => 0, set: () => undefined });
    return used;
  }
  return { ...world, useWorld, steps: 60 };
}

/** Gives the other tenant most of our ids, each with the values of a random row. */
const addTwins = (collections: string[]) => async (connection, secretSeed) => {
  const secret = new Dice(secretSeed);
  for (const collection of collections.map((name) => connection.collection(name))) {
    const ours = await collection.find({ org: 'ours' }).sort({ _id: 1 }).toArray();
    const twins = ours
      .filter(() => secret.chance(0.7))
      .map(({ _id }) => ({ ...secret.pick(ours), _id, org: 'theirs' }));
    await collection.insertMany(twins);
  }
};

describe.each(WORLDS)('%s under a tenant key, with the same ids in both tenants', (_name, world, collections) => {
  testNonInterference({ ...sharded(world, collections, TENANT_KEY, 'p'), addHiddenRows: addTwins(collections) });
});

describe.each(WORLDS.slice(0, 1))('%s under a hashed key', (_name, world, collections) => {
  testNonInterference(sharded(world, collections, HASHED_KEY));
});
