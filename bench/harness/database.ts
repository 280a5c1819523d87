import { mongo } from 'mongoose';
import { freshDatabaseName, startDatabase } from '../../scripts/mongod';
import { ARTICLES } from '../data/rows';
import { seed, type Store } from '../data/seed';
import { progress } from '../report/format';
import type { Application } from '../servers/contract';
import { hold } from './cleanup';

export interface Databases {
  description: string;
  /** A new database, which is dropped at the end of the run. */
  empty(application: Application): Store;
  /** A database of articles, made on first use. */
  seeded(application: Application, articles?: number): Promise<Store>;
}

export async function openDatabases(): Promise<Databases> {
  const { uri, stop } = await startDatabase();
  hold(stop);
  const client = await mongo.MongoClient.connect(uri, { serverSelectionTimeoutMS: 5000 });
  hold(() => client.close());
  const { version } = await client.db().admin().command({ buildInfo: 1 });
  const stores = new Map<string, Store>();

  function empty(application: Application): Store {
    const db = client.db(freshDatabaseName('bench'));
    // A server that we started takes its data with it, and on Ctrl-C is gone before we could ask.
    if (process.env.MONGODB_URI) hold(() => db.dropDatabase());
    return { uri, db, application };
  }

  async function seeded(application: Application, articles = ARTICLES): Promise<Store> {
    const key = `${application} ${articles}`;
    if (!stores.has(key)) {
      progress(`seeding ${articles} articles for ${application}`);
      stores.set(key, empty(application));
      await seed(stores.get(key)!, articles);
    }
    return stores.get(key)!;
  }

  const where = process.env.MONGODB_URI ? 'at MONGODB_URI' : 'as a one-member replica set';
  return { description: `MongoDB ${version} ${where}`, empty, seeded };
}
