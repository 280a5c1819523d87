import { startShardedCluster } from '../../scripts/mongod/sharded';

export default async function setUp() {
  const cluster = await startShardedCluster();
  console.log(`\nTesting against ${cluster.description}`);
  process.env.TEST_MONGODB_URI = cluster.uri;
  process.env.TEST_SHARD_URIS = JSON.stringify(cluster.shards);
  globalThis.testDatabase = cluster;
}
