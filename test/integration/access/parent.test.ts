// `parent`: a row is visible only where its parent is.
import { Count, Inverse, Ref, Refs, Registry, Resource, router } from 'jsonapify-ts';
import { clear, commandsDuring, useDatabase } from '../../support/database';
import { isFullRun } from '../../support/full-run';
import { idsOf, useServer } from '../../support/http';

const connection = useDatabase();
const { Schema } = connection.base;
const model = (name, paths): any => connection.model(name, new Schema({ _id: String, ...paths }));
const Project = model('Project', { team: String, deletedAt: Date });
const Ticket = model('Ticket', { project: { type: String, ref: 'Project', index: true }, pinned: [String] });
const Comment = model('Comment', {
  ticket: { type: String, ref: 'Ticket', index: true },
  text: String,
  isDraft: Boolean,
});
let moveTo;
const registry = new Registry()
  .addResource('Project', Resource.fromModel(Project, { scope: () => ({ team: 'a' }), softDelete: 'deletedAt' }))
  .addResource(
    'Ticket',
    Resource.fromModel(Ticket, {
      parent: 'project',
      linkage: 'stored',
      fields: {
        pinned: new Refs('Comment', 'pinned'),
        comments: { value: new Inverse('Comment', 'ticket'), joinable: true },
        commentCount: new Count('comments'),
      },
    }),
  )
  .addResource(
    'Comment',
    Resource.fromModel(Comment, {
      parent: 'ticket',
      clientIds: true,
      scope: { read: () => ({ isDraft: { $ne: true } }), create: true, update: true },
      fields: { text: { groupable: true } },
      beforeSave: (comment: any) => void (comment.ticket = moveTo ?? comment.ticket),
    }),
  );
const served = router({ registry });
const api = useServer(served);
const tight = useServer(router({ registry, limits: { joinRows: 3 } }));
const under = (id) => ({ ticket: { data: id && { type: 'tickets', id } } });
const comment = (id, relationships?) => ({
  data: { type: 'comments', id, attributes: { text: 'new' }, relationships },
});

beforeEach(async () => {
  moveTo = undefined;
  await clear(connection);
  await Project.create([
    { _id: 'ours', team: 'a' },
    { _id: 'theirs', team: 'b' },
    { _id: 'deleted', team: 'a', deletedAt: new Date() },
  ]);
  await Ticket.create(
    ['ours', 'theirs', 'deleted'].map((id) => ({ _id: id, project: id, pinned: ['theirs', 'ours'] })),
  );
  await Comment.create([
    ...['ours', 'theirs', 'deleted', 'missing'].map((id) => ({ _id: id, ticket: id, text: id })),
    { _id: 'orphan' },
    { _id: 'draft', ticket: 'ours', isDraft: true },
  ]);
});

describe('a read', () => {
  it.each([
    '/comments',
    '/comments?filter=ticket=in=(ours,theirs)',
    '/comments?filter=id=in=(ours,theirs,orphan)',
    '/tickets/ours/comments',
    '/tickets/ours/pinned',
    '/tickets?filter=comments.text=in=(ours,theirs)',
    '/tickets?sort=commentCount',
  ])('of %s has only the rows whose parents are visible, all the way up', async (url) => {
    const response = await api.get(url);
    expect([idsOf(response), response.body.meta.total]).toEqual([['ours'], 1]);
  });

  it.each(['theirs', 'deleted', 'missing', 'orphan', 'draft'])('finds no comment %s, and no write does', async (id) => {
    expect((await api.get(`/comments/${id}`)).status).toBe(404);
    expect((await api.patch(`/comments/${id}`, comment(id))).status).toBe(404);
  });

  it('follows it in linkage, includes, counts and groups', async () => {
    const { data, included } = (await api.get('/tickets/ours?include=pinned')).body;
    expect([data.relationships.pinned.data, included.length, data.attributes.commentCount]).toEqual([
      [{ type: 'comments', id: 'ours' }],
      1,
      1,
    ]);
    expect((await api.get('/comments?groupBy=text')).body.meta.groups.map(({ key }) => key.text)).toEqual(['ours']);
  });

  it('is in conditionFor', async () => {
    expect(await Comment.distinct('_id', await served.conditionFor({}, 'Comment'))).toEqual(['ours']);
  });

  it('looks up only the parents that the request names, and lists the others within joinRows', async () => {
    await Ticket.insertMany(Array.from({ length: 10 }, (_, index) => ({ _id: `t${index}`, project: 'ours' })));
    const urls = [
      '/comments/ours',
      '/tickets/ours/comments',
      '/tickets/ours?include=comments',
      '/comments?filter=ticket==ours',
    ];
    const commands = await commandsDuring(connection, async () => {
      for (const url of urls) expect([url, (await tight.get(url)).status]).toEqual([url, 200]);
    });
    const unnamed = commands.filter(
      ({ find, filter }) => ['tickets', 'projects'].includes(find) && !JSON.stringify(filter).includes('"_id"'),
    );
    expect(unnamed).toEqual([]);
    expect((await tight.get('/comments')).error).toMatchObject({
      code: 'filter_complexity_exceeded',
      meta: { limit_name: 'joinRows' },
    });
  });
});

describe('a write', () => {
  it('needs a parent that the caller can read, and grants nothing', async () => {
    expect((await api.post('/comments', comment('n', under('ours')))).status).toBe(201);
    expect((await api.patch('/comments/ours', comment('ours'))).status).toBe(200);
    expect((await api.delete('/comments/ours')).status).toBe(403);
  });

  it.each<[any, number]>([
    ['theirs', 404],
    ['deleted', 404],
    [null, 422],
  ])('cannot put a row under %s', async (id, status) => {
    expect((await api.post('/comments', comment('n', under(id)))).status).toBe(status);
    expect((await api.patch('/comments/ours', comment('ours', under(id)))).status).toBe(status);
    expect(await Comment.distinct('_id', { text: 'new' })).toEqual([]);
  });

  it('is checked on the saved row', async () => {
    moveTo = 'theirs';
    expect((await api.post('/comments', comment('n', under('ours')))).error.code).toBe('related_resource_not_found');
    expect((await api.patch('/comments/ours', comment('ours'))).error.code).toBe('related_resource_not_found');
  });
});

describe('an id or a key that is used again', () => {
  const Site = model('Site', { team: String, slug: { type: String, unique: true, immutable: true } });
  const Page = model('Page', { site: String, deletedAt: Date });
  const Visit = model('Visit', { site: String });
  const toSite = (options = {}) => ({
    parent: 'site',
    fields: { site: new Ref('Site', 'site', { onDelete: 'cascade', ...options }) },
  });
  const sites = useServer(
    router({
      registry: new Registry()
        .addResource('Site', Resource.fromModel(Site, { clientIds: true }))
        .addResource('Page', Resource.fromModel(Page, { ...toSite(), softDelete: 'deletedAt' }))
        .addResource('Visit', Resource.fromModel(Visit, toSite({ key: 'slug' }))),
    }),
  );
  const site = (id, slug?) => ({ data: { type: 'sites', id, attributes: { slug } } });
  beforeEach(() => Promise.all([Site.create({ _id: 'web', slug: 'w' }), Page.create({ _id: 'p', site: 'web' })]));

  it('is refused while rows in the trash hold it', async () => {
    expect((await sites.delete('/sites/web')).status).toBe(204);
    expect((await sites.post('/sites', site('web'))).error.code).toBe('duplicate_key');
    expect((await sites.post('/sites', site('other'))).status).toBe(201);
  });

  it('is refused after a parent was deleted past the API', async () => {
    await Visit.create({ _id: 'v', site: 'w' });
    await Site.deleteOne({ _id: 'web' });
    expect((await sites.post('/sites', site('other', 'w'))).error.code).toBe('duplicate_key');
  });
});

it("sorts by a count of a parent's rows without listing every parent", async () => {
  await Ticket.create(['1', '2', '3', '4'].map((_id) => ({ _id, project: 'ours' })));
  expect(idsOf(await tight.get('/tickets?filter=id=in=(1,ours)&sort=-commentCount'))).toEqual(['ours', '1']);
});

it('examines no more for a read by id, or for the rows of one parent, among many parents', async () => {
  const examined = async () => {
    const counts: number[] = [];
    for (const url of ['/comments/ours', '/tickets/ours/comments', '/comments?filter=ticket==ours']) {
      const commands = await commandsDuring(connection, () => api.get(url));
      for (const { find, filter, limit } of commands.filter(({ find }) => find)) {
        const { executionStats } = await connection.db.command({
          explain: { find, filter, limit },
          verbosity: 'executionStats',
        });
        counts.push(Math.max(executionStats.totalDocsExamined, executionStats.totalKeysExamined));
      }
    }
    return counts;
  };
  const addTickets = (from, count) =>
    Ticket.collection.insertMany(
      Array.from({ length: count }, (_, index) => ({ _id: `t${from + index}`, project: 'ours' })),
    );
  await Promise.all([Ticket.init(), Comment.init(), addTickets(0, 10)]);
  const amongFew = await examined();
  await addTickets(10, isFullRun ? 100_000 : 2000);
  const amongMany = await examined();
  expect([amongMany.length, amongFew.length > 8]).toEqual([amongFew.length, true]);
  expect(Math.max(...amongMany)).toBeLessThan(10);
});

describe('the declaration', () => {
  const register = (resources) =>
    Object.entries<any>(resources).reduce((all, [name, each]) => all.addResource(name, each), new Registry());
  const tickets = (options = {}) => Resource.fromModel(Ticket, { parent: 'project', ...options });

  it.each<[() => any, RegExp]>([
    [() => ({ Ticket: tickets({ parent: 'projet' }) }), /no Ref to one type.*Did you mean "project"/],
    [() => ({ Ticket: tickets({ parent: 'up', fields: { up: new Ref('Ticket', 'project') } }) }), /circle/],
    [
      () => ({
        Ticket: tickets(),
        Project: Resource.fromModel(Project, { parent: 'lead', fields: { lead: new Ref('Ticket', 'team') } }),
      }),
      /circle/,
    ],
    [
      () => ({ Ticket: tickets(), Project: Resource.fromModel(Project, { clientIds: true }) }),
      /'cascade' or 'restrict'/,
    ],
  ])('is refused (%#)', (resources, message) => {
    expect(() => register(resources())).toThrow(message);
  });

  it('may name a parent whose ids callers choose, with onDelete', () => {
    const fields = { project: { onDelete: 'cascade' } };
    expect(() =>
      register({ Ticket: tickets({ fields }), Project: Resource.fromModel(Project, { clientIds: true }) }),
    ).not.toThrow();
  });
});
