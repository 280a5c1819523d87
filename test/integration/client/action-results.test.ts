import express from 'express';
import { router } from 'jsonapify-ts';
import { createClient } from 'jsonapify-ts/client';
import { describeApi } from 'jsonapify-ts/openapi';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { checkerOf, expectValid } from '../openapi/description';
import { generatedSchema, library, login } from './library';

const { registry, Loan } = library(useDatabase());
const served = router({ registry });
const server = useServer(express().use(login, served));
const user = { tenant: 'a' };
const headers = { Authorization: JSON.stringify(user) };

describe.each([
  ['over HTTP', async () => createClient(await generatedSchema(registry), { url: server.origin, headers })],
  ['in process', async () => served.as({ user })],
])('%s', (_name, connect: () => Promise<any>) => {
  it('gives the output of an action', async () => {
    const [{ loans }, { id }] = [await connect(), await Loan.create(user)];
    expect((await loans.actions.renew(id)).top.meta).toEqual({ due: '1970-01-01T00:00:00.000Z', fees: [2] });
    expect(await loans.actions.total()).toEqual({ open: 3 });
  });

  it('gives the identity of a resource that its action deleted', async () => {
    const [{ loans }, { id }] = [await connect(), await Loan.create(user)];
    expect(await loans.actions.cancel(id)).toEqual({ type: 'loans', id, top: { meta: { deleted: true } } });
    expect(await Loan.exists({ _id: id })).toBeNull();
  });
});

it.each([
  ['/loans/{id}/actions/renew', 'due', '/meta/due must be string'],
  ['/loans/actions/total', 'open', '/meta/open must be integer'],
])('describes the output of %s as the `meta` of its response', async (path, member, fault) => {
  const description: any = describeApi({ registry });
  await expectValid(description);
  const [{ schema }] = Object.values<any>(description.paths[path].post.responses[200].content);
  const { body } = await server.post(path.replace('{id}', (await Loan.create(user)).id), { meta: {} }, headers);
  const { jsonapi, links, ...document } = body;
  const check = checkerOf(description);
  expect(check(schema, document)).toEqual([]);
  expect(check(schema, { ...document, meta: { ...body.meta, [member]: true } })).toEqual([fault]);
});
