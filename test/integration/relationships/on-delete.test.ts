import { Schema } from 'mongoose';
import { ApiError, Property, Ref, Refs, Resource } from 'jsonapify-ts';
import { clear, commandsDuring, dump, useDatabase } from '../../support/database';
import { MONGOOSES, refusal, useRouter } from './support';

function useShelves(base?) {
  const connection = useDatabase({ base });
  const log: string[] = [];
  const model = (name, paths): any => {
    const schema = new (base?.Schema ?? Schema)({ _id: String, ...paths });
    schema.pre('save', function (this: any) {
      log.push(`save ${this._id}`);
    });
    schema.pre('deleteOne', { document: true, query: false }, function (this: any) {
      log.push(`deleteOne ${this._id}`);
    });
    return connection.model(name, schema);
  };
  const Shelf = model('Shelf', {});
  const Book = model('Book', { shelf: String, wasOn: [String], sequel: String, secret: Boolean });
  const Loan = model('Loan', { book: { type: String, required: true }, shelf: String });

  beforeEach(async () => {
    await clear(connection);
    await Promise.all([
      Shelf.insertMany([{ _id: 's1' }, { _id: 's2' }, { _id: 'bare' }]),
      Book.insertMany([
        { _id: 'b1', shelf: 's1', wasOn: ['s2', 's1', 'gone'], sequel: 'b2' },
        { _id: 'b2', shelf: 's1', sequel: 'b1', secret: true },
        { _id: 'b3', shelf: 's2', wasOn: ['s1'], sequel: 'b2' },
      ]),
      Loan.insertMany([{ _id: 'l1', book: 'b1', shelf: 's1' }]),
    ]);
    log.length = 0;
  });

  /** `modes` has the `onDelete` of each reference, and `options` the options of each resource. */
  const serve = (modes, options: any = {}, routerOptions = {}) => {
    const on = (name) => ({ onDelete: modes[name] });
    const shelf = { value: new Ref('Shelf', 'shelf', on('shelf')), ...options.shelfField };
    const relationships = {
      shelf,
      wasOn: new Refs('Shelf', 'wasOn', on('wasOn')),
      sequel: new Ref('Book', 'sequel', on('sequel')),
    };
    const loan = { book: new Ref('Book', 'book', on('book')), shelf: new Ref('Shelf', 'shelf', on('loanShelf')) };
    return useRouter(
      {
        Shelf: new Resource(Shelf, { type: 'shelves' }, options.Shelf),
        Book: new Resource(
          Book,
          { type: 'books', attributes: { secret: new Property('secret') }, relationships },
          options.Book,
        ),
        Loan: new Resource(Loan, { type: 'loans', relationships: loan }, options.Loan),
      },
      routerOptions,
    );
  };
  const remaining = async () =>
    Object.values<any>(await dump(connection))
      .flat()
      .map(({ _id }) => _id)
      .sort()
      .join(' ');
  const books = async () =>
    (await Book.find().sort('_id').lean()).map(({ shelf, wasOn, sequel }) => [shelf ?? null, wasOn, sequel ?? null]);

  async function expectRefused(api, url, expected) {
    const before = await dump(connection);
    const response = await api.delete(url);
    expect(refusal(response)).toEqual(expected);
    expect(await dump(connection)).toEqual(before);
    return response;
  }
  return { connection, log, serve, remaining, books, expectRefused, Book };
}

describe.each(MONGOOSES)('onDelete on %s', (_, base) => {
  const { connection, log, serve, remaining, books, expectRefused } = useShelves(base);
  const hidden = { Book: { scope: () => ({ secret: { $ne: true } }) } };
  const ignoring = serve({});
  const restricting = serve({ wasOn: 'restrict', sequel: 'restrict' }, hidden);
  const unlinking = serve({ shelf: 'unlink', wasOn: 'unlink' }, hidden);
  const cascading = serve({ shelf: 'cascade', book: 'cascade', sequel: 'unlink' }, hidden);

  it('ignores references by default, with no query and no transaction', async () => {
    const before = await books();
    const commands = await commandsDuring(connection, () => ignoring.delete('/shelves/s1'));
    expect(commands.map(({ name }) => name)).toEqual(['find', 'delete']);
    expect(await books()).toEqual(before);
    expect(await remaining()).toBe('b1 b2 b3 bare l1 s2');
  });

  it('restricts while any row refers to the target, hidden or not', async () => {
    await expectRefused(restricting, '/shelves/s2', [409, 'delete_restricted']);
    await expectRefused(restricting, '/books/b1', [409, 'delete_restricted']);
    expect((await restricting.delete('/shelves/bare')).status).toBe(204);
  });

  it('unlinks through save, once for each row, hidden or not', async () => {
    expect((await unlinking.delete('/shelves/s1')).status).toBe(204);
    expect(await books()).toEqual([
      [null, ['s2', 'gone'], 'b2'],
      [null, [], 'b1'],
      ['s2', [], 'b2'],
    ]);
    expect(log.sort()).toEqual(['deleteOne s1', 'save b1', 'save b2', 'save b3']);
  });

  it('cascades through deleteOne to any depth, and unlinks what survives', async () => {
    expect((await cascading.delete('/shelves/s1')).status).toBe(204);
    expect(await remaining()).toBe('b3 bare s2');
    expect(await books()).toEqual([['s2', ['s1'], null]]);
    expect(log.sort()).toEqual(['deleteOne b1', 'deleteOne b2', 'deleteOne l1', 'deleteOne s1', 'save b3']);
  });
});

describe('onDelete', () => {
  const { connection, log, serve, remaining, expectRefused, Book } = useShelves();

  describe.each([
    ['a cycle', { sequel: 'cascade' }, {}, '/books/b1', 'bare l1 s1 s2'],
    ['a to-many', { wasOn: 'cascade' }, {}, '/shelves/s2', 'b2 b3 bare l1 s1'],
    [
      'a restriction by a row that goes too',
      { shelf: 'cascade', book: 'restrict', loanShelf: 'cascade' },
      {},
      '/shelves/s1',
      'b3 bare s2',
    ],
    [
      'a type that has no delete of its own',
      { shelf: 'cascade' },
      { Book: { operations: ['read'] } },
      '/shelves/s2',
      'b1 b2 bare l1 s1',
    ],
  ])('with %s', (_, modes, options, url, expected) => {
    const api = serve(modes, options);
    it('cascades', async () => {
      expect((await api.delete(url)).status).toBe(204);
      expect(await remaining()).toBe(expected);
    });
  });

  describe.each([
    ['a restriction further down', { shelf: 'cascade', book: 'restrict' }, {}],
    ['unlinking a required path', { shelf: 'cascade', book: 'unlink' }, {}],
    ['unlinking a field that is not nullable', { shelf: 'unlink' }, { shelfField: { nullable: false } }],
  ])('with %s', (_, modes, options) => {
    const api = serve(modes, options);
    it('deletes nothing', () => expectRefused(api, '/shelves/s1', [409, 'delete_restricted']));
    it('names the relationship', async () => {
      expect((await api.delete('/shelves/s1')).error.detail).toMatch(/"(shelf|book)" of a resource of type/);
    });
  });

  describe('restrict', () => {
    const api = serve({ shelf: 'restrict', sequel: 'restrict' }, { shelfField: { readable: false } });

    it('is not held back by a reference to itself', async () => {
      await Book.updateOne({ _id: 'b3' }, { sequel: 'b3' });
      expect((await api.delete('/books/b3')).status).toBe(204);
    });

    it('names the relationship only where the caller can read it', async () => {
      expect((await api.delete('/books/b2')).error.detail).toContain('"sequel"');
      expect((await api.delete('/shelves/s1')).error.detail).not.toMatch(/"shelf"|books/);
    });
  });

  describe.each([
    ['unlinked', { shelf: 'unlink', wasOn: 'unlink' }, 3],
    ['cascaded', { shelf: 'cascade', book: 'cascade' }, 3],
    ['unlinked and cascaded', { shelf: 'cascade', book: 'cascade', sequel: 'unlink' }, 4],
  ])('limits.dependents, counting %s rows', (_, modes, rows) => {
    const tight = serve(modes, {}, { limits: { dependents: rows - 1 } });
    const enough = serve(modes, { Shelf: { limits: { dependents: rows } } }, { limits: { dependents: 1 } });

    it('refuses one too many before any write', async () => {
      const { error } = await expectRefused(tight, '/shelves/s1', [409, 'too_many_dependents']);
      expect(error.meta).toMatchObject({ limit: rows - 1, limit_name: 'dependents' });
      expect(log).toEqual([]);
      expect((await enough.delete('/shelves/s1')).status).toBe(204);
    });
  });

  describe('hooks', () => {
    const calls: string[] = [];
    const before = (document, { req, action, session }) => {
      calls.push(`before ${action} ${document._id} ${session.inTransaction()}`);
      if (req.headers['x-veto'] === document._id)
        throw new ApiError({ status: 423, code: 'locked', title: 'Locked', detail: 'No.' });
    };
    const after = async (document, { action }) => calls.push(`after ${action} ${document._id}: ${await remaining()}`);
    const hooks = { beforeSave: before, beforeRemove: before, afterSave: after, afterRemove: after };
    const api = serve({ shelf: 'cascade', wasOn: 'unlink' }, { Shelf: hooks, Book: hooks });
    beforeEach(() => void (calls.length = 0));

    it('run for every row: before ones in the transaction, and after ones once it is committed', async () => {
      expect((await api.delete('/shelves/s2')).status).toBe(204);
      const writes = ['delete s2', 'update b1', 'delete b3'];
      expect(calls).toEqual([
        ...writes.map((write) => `before ${write} true`),
        ...writes.map((write) => `after ${write}: b1 b2 bare l1 s1`),
      ]);
    });

    it.each(['b1', 'b3'])('undo everything by throwing for %s', async (id) => {
      const rows = await dump(connection);
      expect(refusal(await api.delete('/shelves/s2', undefined, { 'X-Veto': id }))).toEqual([423, 'locked']);
      expect(await dump(connection)).toEqual(rows);
      expect(calls.filter((call) => call.startsWith('after'))).toEqual([]);
    });
  });

  describe('under concurrent deletes', () => {
    const api = serve({ wasOn: 'unlink' });
    it('loses no unlink from a shared row', async () => {
      const responses = await Promise.all(['s1', 's2'].map((id) => api.delete(`/shelves/${id}`)));
      expect(responses.map(({ status }) => status)).toEqual([204, 204]);
      expect((await Book.findById('b1').lean()).wasOn).toEqual(['gone']);
    });
  });
});
