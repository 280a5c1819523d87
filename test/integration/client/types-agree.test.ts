import express from 'express';
import fc from 'fast-check';
import { Registry, router } from 'jsonapify-ts';
import { createClient, DocumentError } from 'jsonapify-ts/client';
import { describeApi, generateClient } from 'jsonapify-ts/openapi';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { expectValid } from '../openapi/description';
import { compile } from './compile';
import { addTypes, callsOf, declarations } from './generated-api';
import { generatedSchema } from './library';

const connection = useDatabase();
const registry = new Registry();
const seed = Number(process.env.SEED ?? 25);
const cases = fc.sample(declarations, { seed, numRuns: 12 }).map((declaration, index) => {
  const type = `kinds${index}`;
  return { type, calls: callsOf(declaration), ...addTypes(connection, registry, type, declaration) };
});
const server = useServer(express().use(router({ registry })));

const run = (call: string, given: object) =>
  new Function(...Object.keys(given), `return ${call}`)(...Object.values(given));

/** Makes each call over HTTP, and gives those that the server accepts, with their kind. */
async function acceptedCalls(rows, { calls, Owner }) {
  const [owner, hidden] = (await Owner.create([{ name: 'Ada' }, { name: 'Bo' }])).map(({ id }) => id);
  const create = async (owner) => (await run(calls.writes[0], { rows, owner })).id;
  const ids = [await create(owner), await create(hidden), await create(owner)];
  await Owner.updateOne({ _id: hidden }, { isHidden: true });
  const given = { rows, owner, row: await rows.read(ids[0]), orphan: await rows.read(ids[1]), spare: ids[2] };
  const accepted: { kind: string; call: string }[] = [];
  for (const [kind, texts] of Object.entries<string[]>(calls)) {
    for (const call of texts) {
      try {
        await run(call, given);
        accepted.push({ kind, call });
      } catch (error) {
        // The client refuses some calls itself, such as an object in the place of a filter's value.
        if (error instanceof DocumentError ? error.status! >= 500 : !/^The filter on/.test(error.message)) throw error;
      }
    }
  }
  return accepted;
}

it('compiles every call that the server accepts, over generated declarations', async () => {
  const api: any = createClient(await generatedSchema(registry), { url: server.origin });
  const source = [
    "import type { Client, Result } from 'jsonapify-ts/client';",
    "import type { Schema } from './schema';",
    'declare const api: Client<Schema>, owner: string, spare: string;',
  ];
  const counts: Record<string, number> = {};
  for (const each of cases) {
    const accepted = await acceptedCalls(api[each.type], each);
    for (const { kind } of accepted) counts[kind] = (counts[kind] ?? 0) + 1;
    source.push(
      `(rows = api.${each.type}, row: Result<Schema, '${each.type}'>, orphan: typeof row) => {`,
      ...accepted.map(({ call }) => `${call}; // ${each.type}`),
      '};',
    );
  }
  // The one mistake shows that the calls are checked at all.
  const mistake = 'api.kinds0.list({ filter: { a9: 1 } });';
  const { errors } = compile({
    'schema.ts': generateClient({ registry }),
    'calls.ts': [...source, mistake].join('\n'),
  });
  expect(errors).toEqual([{ line: mistake, message: expect.stringContaining("'a9' does not exist") }]);
  for (const kind of Object.keys(cases[0].calls)) expect([kind, counts[kind] > cases.length]).toEqual([kind, true]);
}, 240_000);

it.each(['3.1', '2.0'] as const)('describes the same declarations as a valid %s document', async (format) => {
  await expectValid(describeApi({ registry, format }));
});
