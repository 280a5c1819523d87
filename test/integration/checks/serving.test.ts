import express from 'express';
import { Schema } from 'mongoose';
import { enumerate, errorHandler, Registry, Resource, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';

const connection = useDatabase();
const Team = connection.model('Team', new Schema({ name: String }));
const Member = connection.model(
  'Member',
  new Schema({ password: String, role: String, team: { type: Schema.Types.ObjectId, ref: 'Team' } }),
);
const careless = () => Resource.fromModel(Member);
const settled = () => Resource.fromModel(Member, { only: [], scope: true });

let serve, failures, warn;
const onError = (error) => failures.push(error.message);
const api = useServer(
  express()
    .use((req, res, next) => serve(req, res, next))
    .use(errorHandler({ onError })),
);
const codesIn = (text) => text.match(/(?<=^- )\w+/gm);
const warnings = () => warn.mock.calls.splice(0).map(([text]) => codesIn(text));

beforeAll(() => Member.create({ password: 'hush' }));
beforeEach(() => {
  failures = [];
  warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
});
afterEach(() => warn.mockRestore());

describe('an ordinary registry', () => {
  it('warns of each finding once, as soon as it is certain, and serves without the unserved reference', async () => {
    const registry = new Registry().addResource('Member', careless());
    expect(warnings()).toEqual([]);
    serve = router({ registry });
    expect(warnings()).toEqual([['exposed_secret', 'writable_privilege']]);
    const [member] = (await api.get('/members')).body.data;
    expect([member.attributes, member.relationships]).toEqual([{ password: 'hush', role: null }, undefined]);
    expect(warnings()).toEqual([['unserved_reference']]);

    serve = router({ registry: registry.addResource('Team', Resource.fromModel(Team)) });
    expect((await api.get('/members')).body.data[0].relationships).toHaveProperty('team');
    expect(warnings()).toEqual([]);
  });

  it('does not warn of a model that is registered after the router is made', async () => {
    const registry = new Registry().addResource('Member', Resource.fromModel(Member, { only: ['team'] }));
    serve = router({ registry });
    registry.addResource('Team', Resource.fromModel(Team));
    expect((await api.get('/members')).status).toBe(200);
    expect(warnings()).toEqual([]);
  });

  it('warns at the first request of middleware that was mounted by hand', async () => {
    const registry = new Registry();
    serve = enumerate('Member', { registry });
    registry.addResource('Member', careless());
    expect((await api.get('/')).status).toBe(200);
    expect(warnings()).toEqual([['exposed_secret', 'writable_privilege', 'unserved_reference']]);
  });
});

describe('a strict registry', () => {
  const ALL = ['exposed_secret', 'writable_privilege', 'unserved_reference', 'open_access'];

  it('makes router() throw one error with every finding', () => {
    const registry = new Registry({ strict: true }).addResource('Member', careless());
    expect(() => router({ registry })).toThrow(new RegExp(ALL.join('.*'), 's'));
    expect(warnings()).toEqual([]);
  });

  it.each([
    ['a router', (registry) => router({ registry, onError }), '/members'],
    ['the description', (registry) => router({ registry, onError }), '/openapi.json'],
    ['middleware', (registry) => enumerate('Member', { registry }), '/members'],
  ])('makes %s answer 500 while there is a finding', async (_, mount, url) => {
    const registry = new Registry({ strict: true });
    serve = mount(registry);
    registry.addResource('Member', careless());
    for (const response of [await api.get(url), await api.get(url)]) {
      expect(response.status).toBe(500);
      expect(response.text).not.toContain('password');
    }
    expect(failures.map(codesIn)).toEqual([ALL, ALL]);
    registry.removeResource('Member');
    registry.addResource('Member', settled());
    expect((await api.get('/members')).status).toBe(200);
  });

  it('refuses an option that is misspelt or no boolean', () => {
    expect(() => new Registry({ strcit: true } as any)).toThrow('Did you mean "strict"?');
    expect(() => new Registry({ strict: 'yes' } as any)).toThrow('true or false');
  });
});

test('docs/reference/checks.md gives the findings that it shows, and then settles them', async () => {
  const code = codeBlocks('docs/reference/checks.md')
    .join('\n')
    .replace('import { model, Schema }', 'import { Schema }');
  const model = (name, schema) => connection.model(name, schema);
  const { findings, User } = await runCode(code, { given: { model }, take: ['findings', 'User'] });
  const settled = Resource.fromModel(User, { except: ['resetToken'], scope: { read: true } });
  const registry = new Registry({ strict: 'all' }).addResource('User', settled);
  expect(findings).toEqual(JSON.parse(codeBlocks('docs/reference/checks.md', 'json')[0]));
  expect(registry.check()).toEqual([]);
});
