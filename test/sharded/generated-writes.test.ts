import { testGeneratedWrites } from '../integration/generated-writes/harness';
import { HASHED_KEY, shard, TENANT_KEY } from './cluster';

describe('under a tenant key, with the same ids in both tenants', () => {
  const prepare = (connection, collections) => shard(connection, collections, TENANT_KEY, 'b');
  testGeneratedWrites({ seeds: [1, 8], layout: { shardKey: TENANT_KEY, hasIdsPerTenant: true, prepare } });
});

describe('under a hashed key', () => {
  const prepare = (connection, collections) => shard(connection, collections, HASHED_KEY);
  testGeneratedWrites({ seeds: [9, 12], layout: { shardKey: HASHED_KEY, prepare } });
});
