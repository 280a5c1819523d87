import { fastFolder, startDatabase } from '../../scripts/mongod';

export default async function setUp() {
  const database = await startDatabase(fastFolder());
  console.log(`\nTesting against ${database.description}`);
  process.env.TEST_MONGODB_URI = database.uri;
  globalThis.testDatabase = database;
}
