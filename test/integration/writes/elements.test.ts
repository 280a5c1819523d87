// `@ID` in a JSON Patch, and the client's `items`.
import { Refs, Registry, Resource, router } from 'jsonapify-ts';
import { createClient } from 'jsonapify-ts/client';
import { clear, useDatabase } from '../../support/database';
import { itInFullRun } from '../../support/full-run';
import { useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';

onEachMongoose((base) => {
  const connection = useDatabase({ base });
  const { Schema, mongo } = base;
  const named = (paths) => new Schema({ _id: { type: String, default: () => String(new mongo.ObjectId()) }, ...paths });
  const line = named({
    label: { type: String, maxlength: 9 },
    size: Number,
    cost: { type: Number, select: false },
    maker: String,
    notes: { type: [named({ author: { type: String, select: false } })], default: undefined },
    parts: [named({ label: String })],
  });
  const paths = { lines: [line], spare: [line], drafts: [line], codes: [String], settings: Object };
  const Order: any = connection.model('Order', named(paths));
  const Maker: any = connection.model('Maker', named({ team: String }));
  const registry = new Registry()
    .addResource('Maker', Resource.fromModel(Maker, { scope: () => ({ team: 'ours' }) }))
    .addResource(
      'Order',
      Resource.fromModel(Order, {
        fields: { drafts: { readable: false }, makers: { value: new Refs('Maker', 'lines.maker') } },
      }),
    );
  const api = useServer(router({ registry, jsonPatch: true }));
  // A busy machine must not turn the race into a timeout.
  const patient = useServer(router({ registry, jsonPatch: true, limits: { queryTimeMs: 60_000 } }));
  const plain = useServer(router({ registry }));
  const patch = (operations, server = api) =>
    server.patch('/orders/o', [operations].flat(), { 'Content-Type': 'application/json-patch+json' });
  const stored = (options = {}) => Order.collection.findOne({ _id: 'o' }, options);
  const order = async (name = 'lines') => (await stored())[name].map(({ _id }) => _id).join('');
  const at = (path) => `/attributes/${path}`;
  const clientOf = (server) =>
    createClient({ resources: { orders: { path: 'orders', relationships: {} } } }, { url: server.origin });

  beforeEach(async () => {
    await clear(connection);
    await Maker.create([{ _id: 'ours', team: 'ours' }, { _id: 'theirs' }]);
    await Order.collection.insertOne({
      _id: 'o',
      lines: [
        { _id: 'a', label: 'A', cost: 1, parts: [{ _id: 'x', label: 'X' }] },
        { _id: 'b', label: 'B', cost: 2, parts: [] },
        { _id: 'c', size: mongo.Long.fromNumber(3), retired: true },
      ],
      spare: [],
      drafts: [{ _id: 'd' }],
      codes: ['a'],
      settings: { '@a': 1 },
    });
  });

  it.each<[any, string]>([
    [{ op: 'remove', path: at('lines/@b') }, 'ac'],
    [{ op: 'add', path: at('lines/@b'), value: { _id: 'n' } }, 'anbc'],
    [{ op: 'move', from: at('lines/@a'), path: at('lines/@c') }, 'bac'],
    [{ op: 'move', from: at('lines/@c'), path: at('lines/@a') }, 'cab'],
    [{ op: 'move', from: at('lines/@a'), path: at('lines/-') }, 'bca'],
    [{ op: 'move', from: at('lines/@b'), path: at('lines/@b') }, 'abc'],
    [{ op: 'test', path: at('lines/@a/parts/@x/label'), value: 'X' }, 'abc'],
  ])('%j gives the order %s', async (operation, expected) => {
    expect([(await patch(operation)).status, await order()]).toEqual([200, expected]);
  });

  it('keeps the id and the hidden parts of an element that it replaces', async () => {
    await patch({ op: 'replace', path: at('lines/@b'), value: { size: 5, parts: [] } });
    expect((await stored()).lines[1]).toEqual({ _id: 'b', size: 5, cost: 2, parts: [] });
  });

  it('gives a copy a new id, and none of the hidden parts', async () => {
    await patch({ op: 'copy', from: at('lines/@b'), path: at('lines/-') });
    expect((await stored()).lines[3]).toMatchObject({ _id: expect.stringMatching(/^\w{24}$/), label: 'B' });
    expect((await stored()).lines[3].cost).toBeUndefined();
  });

  it('moves an element with no hidden part to another array', async () => {
    await patch({ op: 'move', from: at('lines/@a/parts/@x'), path: at('lines/@b/parts/-') });
    expect((await stored()).lines.map(({ parts }) => parts)).toEqual([[], [{ _id: 'x', label: 'X' }], undefined]);
  });

  it('keeps the stored bytes of the other elements', async () => {
    const bytes = async () => mongo.BSON.serialize((await stored({ promoteValues: false })).lines.at(-1));
    const before = await bytes();
    await patch([
      { op: 'remove', path: at('lines/@a') },
      { op: 'replace', path: at('lines/@b/label'), value: 'new' },
    ]);
    expect([await order(), await bytes()]).toEqual(['bc', before]);
  });

  it('takes "@" in an object as part of a name', async () => {
    await patch({ op: 'replace', path: at('settings/@a'), value: 2 });
    expect((await stored()).settings).toEqual({ '@a': 2 });
  });

  it.each<[any, string]>([
    [{ op: 'remove', path: at('lines/@z') }, '404 element_not_found'],
    [{ op: 'remove', path: at('lines/@x') }, '404 element_not_found'],
    [{ op: 'remove', path: at('drafts/@d') }, '404 element_not_found'],
    [{ op: 'remove', path: at('codes/@a') }, '400 invalid_patch'],
    [{ op: 'replace', path: at('lines/@a'), value: { _id: 'z' } }, '400 invalid_patch'],
    [{ op: 'move', from: at('lines/@a'), path: at('spare/-') }, '403 field_not_writable'],
    [{ op: 'move', from: at('lines/0'), path: at('spare/-') }, '403 field_not_writable'],
    [{ op: 'replace', path: at('lines/@a/_id'), value: 'z' }, '400 invalid_patch'],
    [{ op: 'move', from: at('lines/@a/notes'), path: at('lines/@b/notes') }, '403 field_not_writable'],
    [{ op: 'add', path: at('lines/@b/cost'), value: 0 }, '400 unknown_field'],
    [{ op: 'add', path: at('lines/@b/label'), value: 'far too long' }, '422 invalid_field_value'],
    [{ op: 'add', path: at('lines/@b/maker'), value: 'theirs' }, '404 related_resource_not_found'],
  ])('refuses %j with %s, and changes nothing', async (operation, expected) => {
    const before = await stored();
    const { error } = await patch([{ op: 'replace', path: at('lines/@a/label'), value: 'new' }, operation]);
    expect([`${error.status} ${error.code}`, await stored()]).toEqual([expected, before]);
    if (error.code !== 'related_resource_not_found') expect(error.source.pointer).toBe('/1');
  });

  it('works beside an old element that has no id', async () => {
    await Order.collection.updateOne({ _id: 'o' }, { $push: { lines: { label: 'old', cost: 9 } } });
    expect((await patch({ op: 'remove', path: at('lines/@b') })).status).toBe(200);
    expect((await stored()).lines.map(({ cost }) => cost)).toEqual([1, undefined, 9]);
  });

  it('matches no element that the same patch added', async () => {
    const added = { op: 'add', path: at('lines/-'), value: { _id: 'n' } };
    expect((await patch([added, { op: 'remove', path: at('lines/@n') }])).error.code).toBe('element_not_found');
  });

  it('names the option that a router lacks', async () => {
    const refusal = { status: 415, message: expect.stringContaining('jsonPatch: true') };
    await expect(clientOf(plain).orders.items('o', 'lines').remove('a')).rejects.toMatchObject(refusal);
  });

  it("has the client's calls", async () => {
    const lines = clientOf(api).orders.items('o', 'lines');
    await lines.add({ _id: 'n/~' }, { before: 'a' });
    await lines.move('c', { before: 'n/~' });
    await lines.move('a');
    await lines.remove('n/~');
    const owner: any = await lines.update('b', { size: 7 });
    expect([await order(), owner.lines[1]]).toMatchObject(['cba', { label: 'B', size: 7 }]);
    await expect(lines.update('gone', {})).rejects.toMatchObject({ status: 404 });
  });

  itInFullRun('loses none of 50 racing edits of different elements', async () => {
    const ten = (prefix) => Array.from({ length: 10 }, (_, index) => prefix + index);
    const lines = ['edit', 'remove', 'move', 'nest']
      .flatMap(ten)
      .map((_id) => ({ _id, cost: 1, parts: [{ _id: 'p' }] }));
    await Order.collection.updateOne({ _id: 'o' }, { $set: { lines } });
    const operations = [
      ...ten('new').map((_id) => ({ op: 'add', path: at('lines/-'), value: { _id } })),
      ...ten('edit').map((id) => ({ op: 'add', path: at(`lines/@${id}/label`), value: id })),
      ...ten('remove').map((id) => ({ op: 'remove', path: at(`lines/@${id}`) })),
      ...ten('move').map((id) => ({ op: 'move', from: at(`lines/@${id}`), path: at('lines/@edit0') })),
      ...ten('nest').map((id) => ({ op: 'add', path: at(`lines/@${id}/parts/@p`), value: { _id: 'q' } })),
    ];
    const answers = await Promise.all(operations.map((operation) => patch(operation, patient)));
    expect(answers.map(({ status }) => status)).toEqual(Array(50).fill(200));
    const now = (await stored()).lines;
    const slice = (start) => now.slice(start, start + 10);
    const ids = (start) =>
      slice(start)
        .map(({ _id }) => _id)
        .sort();
    expect([0, 10, 20, 30, 40].map(ids)).toEqual([ten('move'), ten('edit'), ten('nest'), ten('new'), []]);
    expect(slice(10).map(({ label }) => label)).toEqual(ten('edit'));
    expect(slice(20).map(({ parts }) => parts)).toEqual(Array(10).fill([{ _id: 'q' }, { _id: 'p' }]));
    expect(now.filter(({ cost }) => cost === 1)).toHaveLength(30);
  });
});
