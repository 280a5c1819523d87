import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import supertest from 'supertest';
import { ALDER, BIRCH } from '../../../examples/helpdesk/seed-data';
import { clientOf, valuesOf } from '../../support/http';
import { ROOT } from '../../support/markdown';
import { refusal } from './newsroom';

let example, origin;
let printed = '';
const api = clientOf(() => `${origin}/api`);
const as: any = {};

const logIn = (email, password: unknown = 'correct horse') =>
  supertest(origin).post('/login').send({ email, password });
const bearer = async (email) => ({ Authorization: `Bearer ${(await logIn(email)).body.token}` });
const identify = ({ type, id }) => ({ type, id });
const me = async (user) => identify((await api.get('/users/me', as[user])).body.data);
const ticket = async (user, number) =>
  identify((await api.get(`/tickets?filter[number]=${number}`, as[user])).body.data[0]);
const patch = (user, target, attributes, relationships?) =>
  api.patch(`/${target.type}/${target.id}`, { data: { ...target, attributes, relationships } }, as[user]);
const newTicket = (more = {}) => ({
  type: 'tickets',
  attributes: { subject: 'Flat tyre', description: 'Again.', ...more },
});
const newComment = (data, more = {}) => ({
  type: 'comments',
  attributes: { text: 'New', ...more },
  relationships: { ticket: { data } },
});
const create = (user, data) => api.post(`/${data.type}`, { data }, as[user]);

beforeAll(async () => {
  example = spawn(process.execPath, ['--import', 'tsx', 'examples/helpdesk/start.ts'], {
    cwd: ROOT,
    env: { ...process.env, PORT: '0', MONGODB_URI: process.env.TEST_MONGODB_URI },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  await new Promise<void>((resolve, reject) => {
    example.stdout.on('data', (text) => (printed += text).includes('Bearer') && resolve());
    example.on('exit', (code) => reject(new Error(`The example ended with ${code}.`)));
  });
  [origin] = /http:\/\/[\d.:]+/.exec(printed)!;
  for (const email of ['ada@alder.test', 'abe@alder.test', 'cleo@clover.test', 'bea@birch.test'])
    as[email.split('@')[0]] = await bearer(email);
});

afterAll(async () => {
  if (example.kill()) await once(example, 'exit');
});

// To renew the file, run this command with tsx and without --check.
test("the back office's generated schema is current", () => {
  const command =
    'lib/cli/main.ts client examples/helpdesk/registry.ts --out examples/helpdesk/admin/schema.ts --check';
  const { status, stderr } = spawnSync(process.execPath, ['--import', 'tsx', ...command.split(' ')], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('the API needs a token, and a token needs the password', async () => {
  for (const headers of [{}, { Authorization: 'Bearer made-up' }])
    expect((await api.get('/tickets', headers)).status).toBe(401);
  expect((await logIn('ada@alder.test', 'wrong')).status).toBe(401);
  expect((await logIn('nobody@alder.test')).status).toBe(401);
  expect((await logIn({ $ne: null })).status).toBe(400);
});

test('each printed login has its role, until it logs out', async () => {
  const roles: string[] = [];
  for (const email of new Set(printed.match(/\w+@\w+\.test/g))) {
    const headers = await bearer(email);
    roles.push((await api.get('/users/me', headers)).body.data.attributes.role);
    await supertest(origin).post('/logout').set(headers).expect(204);
    expect((await api.get('/users/me', headers)).status).toBe(401);
  }
  expect(roles).toEqual(['admin', 'agent', 'customer', 'admin', 'agent', 'customer']);
});

// Ticket 1 is confidential, ticket 5 is in the trash, and every fifth ticket of Alder is Cleo's.
test.each([
  ['ada', ALDER, (number) => number !== 5],
  ['abe', ALDER, (number) => number !== 5 && number !== 1],
  ['cleo', ALDER, (number) => number % 5 === 1],
  ['bea', BIRCH, (number) => number !== 5],
])('%s reads what the rules allow', async (user, company, isVisible) => {
  const subjects = [company.confidential, ...company.tickets].map(([subject]) => subject);
  const tickets = await api.get('/tickets?sort=number&page[size]=100', as[user]);
  expect(valuesOf(tickets, 'subject')).toEqual(subjects.filter((_, index) => isVisible(index + 1)));
  expect(valuesOf(await api.get('/organisations', as[user]), 'name')).toEqual([company.name]);

  const comments = (await api.get('/comments?page[size]=100', as[user])).body.data;
  const commented = new Set(comments.map(({ relationships }) => relationships.ticket.data?.id));
  const assigned = tickets.body.data.filter(({ relationships }) => relationships.assignee.data);
  expect(commented).toEqual(new Set(assigned.map(({ id }) => id)));
});

test("another organisation's rows do not exist, even for an admin", async () => {
  const theirs = await ticket('bea', 2);
  expect((await api.get(`/tickets/${theirs.id}`, as.ada)).status).toBe(404);
  expect((await patch('ada', theirs, { subject: 'Ours now' })).status).toBe(404);
  expect((await create('ada', newComment(theirs))).error.code).toBe('related_resource_not_found');
});

test('rates are for admins, and passwords and organisations for nobody', async () => {
  const fields = async (user) => {
    const [{ attributes, relationships }] = (await api.get('/tickets?include=assignee', as[user])).body.included;
    return Object.keys({ ...attributes, ...relationships });
  };
  expect(await fields('abe')).toEqual(['name', 'email', 'role']);
  expect(await fields('ada')).toEqual(['name', 'email', 'role', 'hourlyRate']);
});

test('a customer sees no internal note, checklist, history, trash or other customer', async () => {
  const hers = await ticket('cleo', 6);
  const texts = async (user) => valuesOf(await api.get(`/tickets/${hers.id}/comments`, as[user]), 'text');
  const [question, answer, note] = await texts('abe');
  expect([await texts('cleo'), note]).toEqual([[question, answer], expect.stringContaining('generous')]);
  expect((await api.get(`/tickets/${hers.id}`, as.cleo)).body.data.attributes).not.toHaveProperty('checklist');
  expect((await api.get('/changes', as.cleo)).body.data).toEqual([]);
  expect((await api.get('/tickets?filter[trash]=only', as.cleo)).status).toBe(403);
  expect(valuesOf(await api.get('/users?filter[role]=customer', as.cleo), 'name')).toEqual(['Cleo Clover']);
});

test('a customer opens a ticket and replies, but does not do the work of staff', async () => {
  expect((await create('cleo', newTicket({ priority: 4 }))).error.code).toBe('field_not_writable');
  const { data } = (await create('cleo', newTicket())).body;
  expect([data.attributes.number, data.meta.can]).toMatchObject([32, { update: false, delete: false }]);
  expect((await patch('cleo', identify(data), { subject: 'Two flat tyres' })).error.code).toBe('outside_scope');
  expect((await create('cleo', newComment(identify(data)))).status).toBe(201);
  expect((await create('cleo', newComment(identify(data), { internal: true }))).error.code).toBe('unknown_field');
  expect(refusal(await patch('abe', identify(data), {}, { assignee: { data: await me('cleo') } }))).toEqual([
    422,
    'invalid_field_value',
    '/data/relationships/assignee',
  ]);
});

test("an agent changes his own password, but not his role, his organisation or another's row", async () => {
  const abe = await me('abe');
  expect(refusal(await patch('abe', abe, { role: 'admin' }))).toEqual([
    403,
    'field_not_writable',
    '/data/attributes/role',
  ]);
  expect(refusal(await patch('abe', abe, { organisation: 'birch' }))).toEqual([
    400,
    'unknown_field',
    '/data/attributes/organisation',
  ]);
  expect((await patch('abe', await me('ada'), { password: 'mine now' })).error.code).toBe('outside_scope');
  const eve = { type: 'users', attributes: { name: 'Eve', email: 'eve@alder.test', password: 'x' } };
  expect((await create('abe', eve)).error.code).toBe('outside_scope');
  expect((await patch('abe', abe, { password: 'battery staple' })).status).toBe(200);
  expect((await patch('abe', abe, { name: 'Abel' })).status).toBe(200);
  expect([(await logIn('abe@alder.test')).status, (await logIn('abe@alder.test', 'battery staple')).status]).toEqual([
    401, 200,
  ]);
});

test("a batch makes a ticket and its comment in the caller's organisation, and the trash takes both", async () => {
  const { body } = await api.batch(
    [
      { op: 'add', data: { ...newTicket(), lid: 'flat' } },
      { op: 'add', data: newComment({ type: 'tickets', lid: 'flat' }) },
    ],
    as.abe,
  );
  const [{ data: created }, { data: comment }] = body['atomic:results'];
  const [abe, url] = [await me('abe'), `/tickets/${created.id}`];
  expect([created.relationships.requester.data, comment.relationships.author.data]).toEqual([abe, abe]);
  const statusFor = async (user) => (await api.get(`/comments/${comment.id}`, as[user])).status;
  expect([await statusFor('ada'), await statusFor('bea')]).toEqual([200, 404]);

  // An agent deletes only the tickets that are assigned to them.
  expect((await api.delete(url, undefined, as.abe)).error.code).toBe('outside_scope');
  await patch('ada', identify(created), {}, { assignee: { data: abe } });
  expect((await api.delete(url, undefined, as.abe)).status).toBe(204);
  expect(await statusFor('ada')).toBe(404);
  expect((await api.post(`${url}/actions/restore`, { meta: {} }, as.abe)).status).toBe(200);
  expect(await statusFor('ada')).toBe(200);

  expect((await api.get(`${url}/history?sort=id`, as.abe)).body.data).toMatchObject([
    { attributes: { event: 'created' } },
    {
      attributes: { event: 'changed', path: 'assignee', to: abe.id },
      relationships: { author: { data: await me('ada') } },
    },
    { attributes: { event: 'deleted' } },
    { attributes: { event: 'restored' } },
  ]);
});

test('a flag that is null counts as false, and hides nothing', async () => {
  const hers = await ticket('cleo', 11);
  const { id } = (await create('abe', newComment(hers, { internal: null }))).body.data;
  expect((await api.get(`/comments/${id}`, as.cleo)).status).toBe(200);
  expect((await patch('ada', hers, { confidential: null }, { assignee: { data: null } })).status).toBe(200);
  expect((await api.get(`/tickets/${hers.id}`, as.abe)).status).toBe(200);
});

test('a priority is a whole number', async () => {
  expect(refusal(await create('abe', newTicket({ priority: 2.5 })))).toEqual([
    422,
    'invalid_field_value',
    '/data/attributes/priority',
  ]);
});

test("a new password ends the user's logins, apart from the one that set it", async () => {
  [as.dev, as.devElsewhere] = [await bearer('dev@dandelion.test'), await bearer('dev@dandelion.test')];
  const dev = await me('dev');
  const statuses = () =>
    Promise.all(['dev', 'devElsewhere', 'cleo'].map(async (user) => (await api.get('/users/me', as[user])).status));
  await patch('dev', dev, { name: 'Devi', password: null });
  expect(await statuses()).toEqual([200, 200, 200]);
  await patch('dev', dev, { password: 'set by Dev' });
  expect(await statuses()).toEqual([200, 401, 200]);
  await patch('ada', dev, { password: 'set by Ada' });
  expect(await statuses()).toEqual([401, 401, 200]);
});
