import express from 'express';
import { createClient } from 'jsonapify-ts/client';
import { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { generatedSchema } from '../client/library';

const Card = useDatabase().model('Card', new Schema({ team: String, title: String }));
const app = express().use((req, _res, next) => next(void Object.assign(req, { user: { team: 'a' } })));
const server = useServer(app);

it('runs the examples of docs/reference/live.md', async () => {
  const [declaring, watching, closing] = codeBlocks('docs/reference/live.md');
  const { api, registry } = await runCode(declaring, { given: { Card, app }, take: ['api', 'registry'] });
  const client = createClient(await generatedSchema(registry), { url: `${server.origin}/api` });
  const shown: string[] = [];
  const show = (cards) => {
    if (shown.push(cards.map(({ title }) => title).join()) === 2) throw new Error('Enough');
  };
  const loop = expect(runCode(watching, { given: { client, show } })).rejects.toThrow('Enough');
  await eventually('the first list is shown', () => shown.length === 1);
  await Card.insertMany([
    { team: 'b', title: 'theirs' },
    { team: 'a', title: 'ours' },
  ]);
  await loop;
  expect(shown).toEqual(['', 'ours']);
  await Card.updateOne({ team: 'a' }, { title: 'Plan' });
  const stream = await fetch(`${server.origin}/api/cards`, { headers: { Accept: 'text/event-stream' } });
  let text = '';
  for await (const chunk of stream.body) if (/^data: .*\n/m.test((text += Buffer.from(chunk)))) break;
  const event = codeBlocks('docs/reference/live.md', 'http')[0].split('\n\n')[1];
  expect(text).toMatch(new RegExp(event.replace(/[{}[\]]/g, '\\$&').replace(/…|HASH/g, '.+')));

  await runCode(closing, { given: { api } });
  jest.spyOn(console, 'error').mockImplementationOnce(() => {});
  await expect(
    api
      .as({ user: { team: 'a' } })
      .cards.watch()
      .next(),
  ).rejects.toMatchObject({ status: 503 });
});
