import { Schema } from 'mongoose';
import { explainDuring } from '../../support/explain';
import { idsOf } from '../../support/http';
import { useModels } from '../../support/one-model';

const { serve, client, connection } = useModels();
const day = (number) => new Date(Date.UTC(2026, 0, number));
const PATHS = {
  _id: Number,
  email: String,
  score: Number,
  at: Date,
  closedAt: Date,
  starred: Boolean,
  status: { type: String, default: 'open' },
  deleted: { type: Boolean, default: false },
};

/** Only the last of 200 rows is open, starred and not closed. */
const ROWS = Array.from({ length: 200 }, (_, _id) => ({
  _id,
  email: `${_id}@example.test`,
  score: _id,
  at: day(_id),
  deleted: false,
  ...(_id === 199 ? { status: 'open', starred: true } : { status: 'done', starred: false, closedAt: day(1) }),
}));

let collections = 0;
async function listing(keys, partialFilterExpression, more: object[] = []) {
  const schema = new Schema(PATHS).index(keys, { partialFilterExpression });
  const { Model, url } = serve(schema, { collection: `rows${++collections}`, options: { softDelete: 'deleted' } });
  await Model.createIndexes();
  await Model.collection.insertMany([...ROWS, ...more]);
  return async (query) => idsOf(await client.get(`${url}?${query}`)).map(Number);
}

it.each([
  ['filter=email==199@example.test', { email: 1 }, { deleted: false }],
  ['filter=email==199@example.test;starred==true', { email: 1 }, { starred: true }],
  ['filter=starred==true', { starred: 1 }, { starred: true }],
  ['filter=starred==true&sort=-at', { at: 1, _id: 1 }, { starred: true }],
  ['filter=status==open', { status: 1 }, { status: { $in: ['open', 'late'] } }],
  ['filter=closedAt==null', { closedAt: 1 }, { closedAt: null }],
  ['filter=score==199', { score: 1 }, { score: { $gt: 100 } }],
  ['filter=score>198', { score: 1 }, { score: { $gt: 198 } }],
  ['filter=score>198;score<300', { score: 1 }, { score: { $gte: 100, $lte: 300 } }],
  ['filter=score>198', { score: 1 }, { score: { $exists: true } }],
  ['filter=at==2026-07-18', { at: 1 }, { at: { $gte: day(100) } }],
])('%s uses the index %j on the rows %j', async (query, keys, condition) => {
  const list = await listing(keys, condition);
  const [read] = await explainDuring(connection, async () => expect(await list(query)).toEqual([199]));
  expect(read.documents).toBe(1);
});

it.each([
  ['filter=score==199', { email: 1 }, { deleted: false }, [199, 200]],
  ['filter=starred==true', { email: 1 }, { starred: true }, [199, 200]],
  ['filter=status==open', { status: 1 }, { status: 'done' }, [199, 200]],
  ['filter=score>=198', { score: 1 }, { score: { $gt: 198 } }, [198, 199, 200]],
  ['filter=score<2', { score: 1 }, { score: { $gt: 0 } }, [0, 1]],
  ['filter=score=in=(5,199)', { score: 1 }, { score: { $gt: 100 } }, [5, 199, 200]],
])('%s still finds the rows outside the index %j on %j', async (query, keys, condition, ids) => {
  const list = await listing(keys, condition, [{ _id: 200, score: '199', starred: 'true' }]);
  expect(await list(query)).toEqual(ids);
});
