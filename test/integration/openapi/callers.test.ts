import express from 'express';
import {
  enumerate,
  HttpError,
  include,
  paginateOffset,
  Property,
  Ref,
  Registry,
  Resource,
  router,
  select,
  sort,
} from 'jsonapify-ts';
import { describeApi } from 'jsonapify-ts/openapi';
import { Schema } from 'mongoose';
import { commandsDuring, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { expectValid, fetchDescription, operationsOf, parametersOf, queryNamesOf } from './description';

const connection = useDatabase();
const Desk = connection.model('Desk', new Schema({ label: String, lockCode: String }));
const Clerk = connection.model(
  'Clerk',
  new Schema({
    name: String,
    salary: Number,
    grade: Number,
    password: String,
    contact: { phone: String, homeAddress: String },
    desk: Schema.Types.ObjectId,
    mentor: Schema.Types.ObjectId,
  }),
);
const isManager = (req) => req.headers['x-role'] === 'manager';
const MANAGER = { 'x-role': 'manager' };
const registry = new Registry().addResource('Desk', Resource.fromModel(Desk)).addResource(
  'Clerk',
  new Resource(
    Clerk,
    {
      type: 'clerks',
      attributes: {
        name: new Property('name'),
        salary: { value: new Property('salary'), readable: isManager },
        // It throws for a caller with no role.
        grade: { value: new Property('grade'), writable: (req: any) => req.headers['x-role'].startsWith('manager') },
        password: { value: new Property('password'), readable: false },
        contact: new Property('contact'),
        residence: { value: new Property('contact.homeAddress'), readable: isManager },
      },
      relationships: {
        desk: { value: new Ref('Desk', 'desk'), joinable: true },
        mentor: { value: new Ref('Clerk', 'mentor'), readable: isManager },
      },
    },
    { defaultSort: 'salary' },
  ),
);

const defaults = enumerate.defaultOptions.filters;
const onlyLabel = (_resource, view) => view.select('label');
const errors: unknown[] = [];
const mounts = {
  plain: {},
  async: {
    filters: [
      ...defaults,
      async (transaction) => {
        await Promise.resolve();
        if (!isManager(transaction.req)) transaction.subscribe('desks', 'view', onlyLabel);
      },
    ],
  },
  primary: {
    filters: [...defaults, (each) => each.resource.type === 'desks' && each.subscribe('desks', 'view', onlyLabel)],
  },
  partly: {
    filters: [
      ...defaults,
      ({ resource }) => {
        if (resource.type === 'desks') throw new HttpError(403);
      },
    ],
  },
  closed: { filters: [() => Promise.reject(new HttpError(401))] },
  broken: { filters: [() => Promise.reject(new Error('secret cause'))], onError: (error) => errors.push(error) },
  narrow: {
    filters: [
      sort(),
      paginateOffset(),
      (transaction) => {
        transaction.param('tenant');
        transaction.response.raw.set('Cache-Control', 'public').set('X-Filtered', 'yes');
      },
    ],
    allowParams: ['locale'],
    limits: { maxPageSize: 7, sortKeys: 2 },
    count: false,
    acceptJson: true,
  },
};
const app = express();
for (const [name, options] of Object.entries<any>(mounts)) {
  const api = router({ registry, ...options })
    .get('/roster', enumerate('Clerk', { filters: [select(), include()] }))
    .get('/mine', enumerate('Clerk', { filters: [({ req }: any) => req.user.id] }));
  app.use(`/${name}`, api);
}
const needsLogin = Resource.fromModel(Desk, { fields: { lockCode: { readable: (req: any) => req.user.isAdmin } } });
app.use('/anonymous', router({ registry: new Registry().addResource('Desk', needsLogin) }));
const api = useServer(app);
const textAt = async (path, headers?) => JSON.stringify(await fetchDescription(api, path, headers));

describe.each(['3.1', '2.0'])('in format %s', (format) => {
  const query = `/openapi.json?format=${format}`;

  it.each(['salary', 'residence', 'homeAddress', 'mentor'])('shows %s only to those who can read it', async (name) => {
    expect((await textAt(`/plain${query}`)).toLowerCase()).not.toContain(name.toLowerCase());
    expect(await textAt(`/plain${query}`, MANAGER)).toContain(name);
    expect(JSON.stringify(describeApi({ registry, format }))).not.toContain(name);
    expect(JSON.stringify(describeApi({ registry, format, req: { headers: MANAGER } }))).toContain(name);
  });

  it.each(['async', 'primary', 'partly'])('shows nowhere what the filters of /%s withhold', async (mount) => {
    const text = await textAt(`/${mount}${query}`);
    expect(text).not.toContain('lockCode');
    expect(text).toContain('/roster');
    await expectValid(JSON.parse(text));
  });
});

it('runs the filters on the request of the caller', async () => {
  expect(await textAt('/async/openapi.json', MANAGER)).toContain('desk.lockCode');
  expect(await textAt('/async/openapi.json')).toContain('desk.label');
});

it('takes a `readable` rule that throws as a refusal', async () => {
  const { schemas } = (await fetchDescription(api, '/anonymous/openapi.json')).components;
  expect(Object.keys(schemas.Desk.properties.attributes.properties)).toEqual(['label']);
});

it('lists a field for writing only to those who can write it', async () => {
  const writable = async (headers?) => {
    const { schemas } = (await fetchDescription(api, '/plain/openapi.json', headers)).components;
    return Object.keys(schemas.ClerkUpdate.properties.attributes.properties);
  };
  expect(await writable()).toEqual(['name', 'password', 'contact']);
  expect(await writable(MANAGER)).toEqual(['name', 'salary', 'grade', 'password', 'contact', 'residence']);
});

it('shows a write-only field in requests alone', () => {
  const { paths, components } = describeApi({ registry }) as any;
  const holders = Object.entries({ ...paths, ...components.schemas, ...components.parameters }).flatMap(
    ([name, part]) => (JSON.stringify(part).includes('password') ? name : []),
  );
  expect(holders).toEqual(['ClerkAtomicCreate', 'ClerkAtomicUpdate', 'ClerkCreate', 'ClerkUpdate']);
  expect(components.schemas.ClerkCreate.properties.attributes.properties.password.writeOnly).toBe(true);
});

it('leaves out the routes whose filters turn the caller away', async () => {
  const operations = operationsOf(await fetchDescription(api, '/partly/openapi.json'));
  expect(operations).toContain('GET /clerks');
  expect(operations.filter((each) => /\/desks|{id}\/desk|\/mine/.test(each))).toEqual([]);
});

it('answers as the filters do when they refuse everything, or fail', async () => {
  expect((await api.get('/closed/openapi.json')).status).toBe(401);
  const broken = await api.get('/broken/openapi.json');
  expect([broken.status, broken.text.includes('secret'), errors]).toEqual([500, false, [new Error('secret cause')]]);
});

it("lists the parameters of the route's own filters, limits and options", async () => {
  const description = await fetchDescription(api, '/narrow/openapi.json');
  await expectValid(description);
  expect(queryNamesOf(description, '/clerks')).toEqual(['tenant', 'locale', 'sort', 'page[offset]', 'page[limit]']);
  expect(queryNamesOf(description, '/clerks/{id}')).toEqual(['tenant', 'locale']);
  expect(queryNamesOf(description, '/roster')).toEqual(['locale', 'include', 'fields[clerks]', 'fields[desks]']);
  expect(parametersOf(description, '/clerks')).toMatchObject({
    sort: { schema: { maxItems: 2, items: { enum: expect.arrayContaining(['-desk.label']) } } },
    'page[limit]': { schema: { maximum: 7 } },
  });
  expect(description.components.schemas.ClerkList.properties.meta).not.toHaveProperty('$ref');
  expect(description.paths['/clerks'].post.requestBody.content).toHaveProperty(['application/json']);
});

it('reads no data, takes no header from a filter and stays out of shared caches', async () => {
  let headers;
  const commands = await commandsDuring(connection, async () => {
    ({ headers } = await fetch(`${api.origin}/narrow/openapi.json`));
  });
  expect([commands, headers.get('x-filtered'), headers.get('cache-control')]).toEqual([[], null, 'private, no-cache']);
});
