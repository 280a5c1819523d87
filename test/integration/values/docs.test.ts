import express from 'express';
import { Schema } from 'mongoose';
import { Resource, router, Runtime } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { faultsOf } from '../../support/one-model';
import { expectExchange } from '../guides/guide';

const connection = useDatabase();
const server = express();
const client = useServer(server);

/** Runs a page's code with its models on the test database. */
function run(code, take) {
  const model = (name, schema) => connection.model(name, schema);
  return runCode(code.replace('import { model, Schema }', 'import { Schema }'), { given: { model }, take });
}

describe('docs/reference/resources.md', () => {
  const [declaration, accessor] = codeBlocks('docs/reference/resources.md');

  it('declares the resource that it shows', async () => {
    const paths = { title: String, slug: String, body: String, notes: String, address: { city: String, zip: String } };
    const Article = connection.model('Article', new Schema(paths));
    const { registry } = await runCode(declaration, { given: { Article }, take: ['registry'] });
    server.use(router({ registry }));
    const shown = JSON.parse(codeBlocks('docs/reference/resources.md', 'json')[0]);
    const address = { city: 'Oslo', zip: '0150' };
    await Article.create({ _id: shown.id, title: 'Tides', slug: 'tides', body: 'Ebb & flow.', notes: 'a', address });
    expect((await client.get(shown.links.self)).body.data).toEqual(shown);
  });

  it('has a custom accessor that works', async () => {
    const { Fahrenheit } = await run(accessor, ['Fahrenheit']);
    const Reading = connection.model('Reading', new Schema({ celsius: Number }));
    Runtime.addResource('Reading', new Resource(Reading, { type: 'readings', attributes: { heat: new Fahrenheit() } }));
    server.use(router());
    const post = (heat) => client.post('/readings', { data: { type: 'readings', attributes: { heat } } });
    expect((await post(212)).body.data.attributes).toEqual({ heat: 212 });
    expect(faultsOf(await post('hot'))).toEqual(['422 invalid_field_value heat']);
    expect(await Reading.distinct('celsius')).toEqual([100]);
  });
});

it('docs/reference/writing.md gets the responses that it shows', async () => {
  const PAGE = 'docs/reference/writing.md';
  const { api } = await run(codeBlocks(PAGE)[0], ['api']);
  server.use('/writing', (req: any, _res, next) => ((req.user = { isManager: true }), next()), api);
  const send = (method, url, body, headers) => client.send(method, `/writing${url}`, body, headers);
  expect(codeBlocks(PAGE, 'http')).toHaveLength(2);
  for (const index of [0, 1]) await expectExchange({ send }, PAGE, index);
});
