import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Registry, Resource } from 'jsonapify-ts';
import { generateClient } from 'jsonapify-ts/openapi';
import mongoose, { Schema } from 'mongoose';
import { runCode } from '../../support/doc-code';
import { museum } from '../openapi/museum';
import { compile } from './compile';
import { library } from './library';

it('compiles right calls, and refuses wrong ones with a message that names the mistake', () => {
  const calls = readFileSync(join(__dirname, 'typed-calls.ts.txt'), 'utf8');
  const { errors } = compile({
    'library.ts': generateClient({ registry: library(mongoose.createConnection()).registry }),
    'museum.ts': generateClient({ registry: museum(mongoose.createConnection()).registry }),
    'calls.ts': calls,
  });
  const expected = [...calls.matchAll(/^[^/].* \/\/ error: (.*)$/gm)];
  expect(errors).toEqual(expected.map(([line, text]) => ({ line, message: expect.stringContaining(text) })));
}, 120_000);

it('checks calls on 50 types with cyclic relationships, at a bounded cost', () => {
  const connection = mongoose.createConnection();
  const registry = new Registry();
  const links = ['next', 'near', 'far', 'back'];
  const calls = Array.from({ length: 50 }, (_, index) => {
    const attributes = Array.from({ length: 15 }, (_, place) => [`field${place}`, place % 2 ? Number : String]);
    const references = [1, 7, 23, 49].map((step, place) => [
      links[place],
      { type: Schema.Types.ObjectId, ref: `Kind${(index + step) % 50}` },
    ]);
    const model = connection.model(`Kind${index}`, new Schema(Object.fromEntries([...attributes, ...references])));
    const fields = Object.fromEntries(links.map((name) => [name, { joinable: true }]));
    registry.addResource(`Kind${index}`, Resource.fromModel(model, { type: `kinds${index}`, fields }));
    const query = `{ filter: { 'next.back.field1': { gt: 1 } }, sort: ['-far.field0'], include: ['next.near.far.back'] }`;
    return `(await api.kinds${index}.list(${query}))[0].next?.near?.far?.back?.field0?.length;`;
  });
  const start = `import { createClient } from 'jsonapify-ts/client';
import { schema } from './large';
const api = createClient(schema, { url: '/' });`;
  const { errors, instantiations } = compile({
    'large.ts': generateClient({ registry }),
    'large-calls.ts': [start, ...calls].join('\n'),
  });
  expect(errors).toEqual([]);
  // The compiler's own count of its work, which does not depend on the machine.
  expect(instantiations).toBeLessThan(2_000_000);
}, 120_000);

it("keeps a declaration's text as text, and lets no name hide a built-in type", async () => {
  const text = '*/ `${boom()}` "\\ \u2028 \n';
  const model = mongoose
    .createConnection()
    .model(
      'Date',
      new Schema({ 'first name': { type: String, enum: [text] }, on: Date, 'by-day': { type: Map, of: Number } }),
    );
  const resource = Resource.fromModel(model, { type: '2-dates', path: 'é-dates', description: text });
  const generated = generateClient({ registry: new Registry().addResource('2 Date', resource) });
  const use = `import type { Client } from 'jsonapify-ts/client';
import type { Schema } from './odd';
declare const api: Client<Schema>;
api['2-dates'].create({ 'first name': ${JSON.stringify(text)}, on: new Date() });`;
  expect(compile({ 'odd.ts': generated, 'odd-calls.ts': use }).errors).toEqual([]);
  const { exports } = await runCode(generated, { take: ['exports'] });
  expect(exports.schema.resources['2-dates'].path).toBe('é-dates');
  expect(generated).not.toMatch(/\b(import|require)\b/);
}, 120_000);
