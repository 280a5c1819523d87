import express from 'express';
import { Registry, Resource, router, Runtime } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const Page = useDatabase().model('Page', new Schema({ slug: String }));

const server = useServer(
  express()
    .use('/cycle', router({ registry: undefined }))
    .use('/default', router())
    .use('/empty', router({ registry: new Registry() }))
    .use((_req, res) => res.end('passed on')),
);
const textAt = async (path) => (await fetch(server.origin + path)).text();
const NAMES_THE_CAUSE = { status: '404', detail: expect.stringMatching(/no resource is registered.*import cycle/) };

it.each(['GET', 'POST'])('says that no resource is registered, to a %s with an undefined registry', async (method) => {
  expect((await server.send(method, '/cycle/pages')).error).toMatchObject(NAMES_THE_CAUSE);
});

it.each([{ registry: undefined }, {}, { registry: new Registry() }])('says so in api.fetch (%#)', async (options) => {
  const response = await router(options).fetch(new Request('http://localhost/pages'));
  expect((await response.json()).errors).toMatchObject([NAMES_THE_CAUSE]);
});

it.each(['/default', '/empty'])('passes a request on from %s, whose resources may come later', async (mount) => {
  expect(await textAt(`${mount}/pages`)).toBe('passed on');
});

it('serves Runtime in the place of an undefined registry, and passes other paths on', async () => {
  Runtime.addResource('Page', Resource.fromModel(Page, { scope: { read: true } }));
  try {
    expect((await server.get('/cycle/pages')).body.data).toEqual([]);
    expect(await textAt('/cycle/login')).toBe('passed on');
  } finally {
    Runtime.removeResource('Page');
  }
});
