// The list in docs/guides/scaling-out.md of what still goes to every shard.
import express from 'express';
import { Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { useServer } from '../support/http';
import { HASHED_KEY, shard, TENANT_KEY, useShards } from './cluster';

const connection = useDatabase();
const shards = useShards(connection);
const registry = new Registry();
const ofTenant = () => ({ org: 'acme' });

function declare(type, scope, options = {}) {
  const paths = { _id: String, org: String, owner: String, name: String };
  const schema = new Schema(paths, { collection: type, autoCreate: false, ...options });
  if (type === 'plain') schema.index({ name: 'text' });
  registry.addResource(type, Resource.fromModel(connection.model(type, schema), { type, scope }));
}

declare('plain', ofTenant);
declare('owned', () => ({ owner: 'ann' }));
declare('shared', () => ({ $or: [{ org: 'acme' }, { owner: 'ann' }] }));
declare('collated', ofTenant, { collation: { locale: 'en', strength: 2 } });
declare('hashed', ofTenant);
const api = useServer(express().use(router({ registry })));

beforeAll(async () => {
  await shard(connection, ['plain', 'owned', 'shared', 'collated'], TENANT_KEY, 'm');
  await shard(connection, ['hashed'], HASHED_KEY);
  for (const { collection } of Object.values<any>(connection.models))
    await collection.insertOne({ _id: 'one', org: 'acme', owner: 'ann', name: 'ant' });
});

test.each([
  ['a list whose scope names the tenant', '/plain', 1],
  ['a read by id whose scope lacks the tenant', '/owned/one', 2],
  ['a read by id whose scope has a branch without the tenant', '/shared/one', 2],
  ['a search', '/plain?filter[search]=ant', 2],
  ['a read by id with a collation', '/collated/one', 2],
  ['a list under a hashed id', '/hashed', 2],
  ['a read by id under a hashed id', '/hashed/one', 1],
])('%s, %s, reaches %i of the two shards', async (_name, url, count) => {
  await api.get(url);
  const seen = await shards.commandsDuring(async () => expect((await api.get(url)).status).toBe(200));
  expect(Object.keys(seen)).toHaveLength(count);
});
