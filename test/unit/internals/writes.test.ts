import {
  callMethod,
  elementsOf,
  heldAt,
  isModified,
  isNew,
  isPopulated,
  moveElement,
  schemaOf,
  shownAt,
} from '../../../lib/store/mongoose/internals/document';
import {
  ambientSessions,
  clientOf,
  hasOwnTimeout,
  isBehindMongos,
  isStarting,
  topologyOf,
} from '../../../lib/store/mongoose/internals/driver';
import {
  deleteThrough,
  invalidPathsOf,
  putValue,
  saveThrough,
  withMethod,
} from '../../../lib/store/mongoose/internals/intercept';
import { observeCommands, unobserved } from '../../../lib/store/mongoose/internals/observed-commands';
import { internalsOf } from '../../../lib/store/mongoose/internals/query';
import { detailsOf } from '../../../lib/store/mongoose/internals/schema';
import { useDatabase } from '../../support/database';
import { onEachMongoose } from '../../support/one-model';

onEachMongoose((base) => {
  const connection = useDatabase({ base });
  const paths = {
    name: { type: String, alias: 'title', get: (name) => name?.toUpperCase(), maxlength: 5 },
    size: Number,
    lines: [{ label: String }],
    codes: [{ type: String, get: () => 'masked' }],
  };
  const Thing: any = connection.model('Thing', new base.Schema(paths, { timestamps: true }));
  const stored = (values = {}) =>
    Thing.hydrate({ _id: new base.Types.ObjectId(), lines: [], codes: [], createdAt: new Date(), ...values });

  it('a connection emits `operation-start` in the async context of the code that sends a command', async () => {
    const seen: unknown[] = [];
    const observer = ({ collectionName, method, params }) => seen.push([collectionName, method, params[0]]);
    const observed = observeCommands(Thing, observer, async () => {
      await Thing.updateOne({ size: 1 }, { size: 2 });
      await unobserved(() => Thing.findOne({ size: 3 }).exec());
    });
    await Promise.all([observed, Thing.findOne({ size: 4 })]);
    expect(seen).toEqual([['things', 'updateOne', { size: 1 }]]);
  });

  it('a document has `$__schema`, `$isNew`, `$get`, `$isModified` and `$populated`', () => {
    const Shadowed: any = connection.model('Shadowed', new base.Schema({ schema: String, name: paths.name }));
    const thing = new Shadowed({ schema: 'mine', name: 'ada' });
    expect([schemaOf(thing) === Shadowed.schema, isNew(thing), isNew(stored())]).toEqual([true, true, false]);
    expect([shownAt(thing, 'name'), heldAt(thing, 'name'), isPopulated(thing, 'name')]).toEqual(['ADA', 'ada', false]);
    expect([isModified(thing, 'name'), isModified(thing, 'size')]).toEqual([true, false]);
  });

  it('a schema has `tree`, `aliases` and `$timestamps`', () => {
    const { tree, aliases, $timestamps } = detailsOf(Thing.schema);
    expect([Object.keys(tree).slice(0, 2), aliases, $timestamps?.updatedAt]).toEqual([
      ['name', 'size'],
      { title: 'name' },
      'updatedAt',
    ]);
  });

  it('a schema has `discriminatorMapping`, and a path its `originalRequiredValue`', () => {
    const isNeeded = () => true;
    const Shape = connection.model('Shape', new base.Schema({ sides: { type: Number, required: isNeeded } }));
    const { discriminatorMapping, paths } = detailsOf(Shape.discriminator('Square', new base.Schema({}), 'sq').schema);
    expect(discriminatorMapping).toMatchObject({ key: '__t', value: 'sq' });
    expect(paths.sides.originalRequiredValue).toBe(isNeeded);
  });

  it('`_applyTranslateAliases` translates the aliases in a filter', () => {
    const query = Thing.find({ title: 'ada' }).setOptions({ translateAliases: true });
    internalsOf(query)._applyTranslateAliases?.();
    expect(query.getFilter()).toEqual({ name: 'ada' });
  });

  it('a connection lists in `otherDbs` those that `useDb` made', async () => {
    const other = connection.useDb(`${connection.name}_other`);
    expect((connection as any).otherDbs).toContain(other);
    connection.removeDb(other.name);
  });

  it('an array has `__array`, and a subdocument `$setIndex`', () => {
    const thing = stored({ codes: ['a'], lines: [{}, {}] });
    moveElement(thing.lines[0], 1);
    thing.lines[0].label = 'x';
    expect([elementsOf(thing.codes)[0], thing.directModifiedPaths()]).toEqual(['a', ['lines.1.label']]);
  });

  it('`$__` lists the values that could not be cast, and `$__setValue` marks nothing', () => {
    const thing = stored({ size: 'many' });
    putValue(thing, 'name', 'bo');
    expect([invalidPathsOf(thing), thing.name, thing.isModified('name')]).toEqual([['size'], 'BO', false]);
  });

  it('validation reports through `invalidate`', async () => {
    const [thing, invalidate] = [new Thing({ name: 'too long' }), jest.fn()];
    await withMethod(thing, 'invalidate', invalidate, () => callMethod(thing, 'validate', undefined)).catch(
      () => undefined,
    );
    expect(invalidate.mock.calls.map(([path]) => path)).toEqual(['name']);
  });

  it("`save` calls `$validate` and `$__delta`, and sends through the document's collection", async () => {
    const [validate, updateOne] = [
      jest.fn().mockResolvedValue(undefined),
      jest.fn().mockResolvedValue({ matchedCount: 1 }),
    ];
    await saveThrough(Thing, stored(), (real) => ({ ...real, updateOne }), validate);
    expect([validate.mock.calls.length, updateOne.mock.calls.map(([, update]) => update)]).toEqual([1, [{}]]);
  });

  it("`deleteOne` sends through its query's `mongooseCollection`", async () => {
    const [thing, send] = [stored(), jest.fn().mockResolvedValue({ deletedCount: 1 })];
    await deleteThrough(thing, send);
    expect(send.mock.calls.map(([, filter]) => filter)).toEqual([{ _id: thing._id }]);
  });

  it('`exec` calls `_find`, and `_castConditions` casts', async () => {
    const query = Thing.find({ size: '1' }).transform((rows) => rows);
    const internals = Object.assign(internalsOf(query), { _find: async () => ['ours'] });
    internals._castConditions();
    expect([query.getFilter(), internals._transforms.length, await query]).toEqual([{ size: 1 }, 1, ['ours']]);
  });

  it('the client has a topology, and a session knows its client and whether it has begun', async () => {
    const [client, session] = [connection.getClient(), await connection.startSession()];
    session.startTransaction();
    const before = isStarting(session);
    await Thing.findOne().session(session);
    expect([before, isStarting(session), clientOf(session) === client]).toEqual([true, false, true]);
    await session.endSession();
    expect([topologyOf(client)?.type, isBehindMongos(client)]).toEqual([
      expect.stringMatching(/^(Replica|Single)/),
      false,
    ]);
  });

  it('a session has `timeoutContext` inside a `withTransaction` with a time limit', async () => {
    const session = await connection.startSession();
    const inside = await session.withTransaction(async () => hasOwnTimeout(session), { timeoutMS: 10_000 });
    expect(['timeoutContext' in session, hasOwnTimeout(session)]).toEqual([true, false]);
    // The driver of Mongoose 9 may ignore the limit.
    if (parseInt(base.version) === 8) expect(inside).toBe(true);
    await session.endSession();
  });

  it('`transactionAsyncLocalStorage` is kept on the Mongoose instance', () => {
    const ambient = new base.Mongoose().set('transactionAsyncLocalStorage', true);
    expect([typeof ambientSessions({ base: ambient } as any)?.getStore, ambientSessions(Thing)]).toEqual([
      'function',
      undefined,
    ]);
  });
});
