// `onDelete` acts on the rows that refer to the deleted one when their turn comes, each once and by its own type's rule.
import { Ref, Refs, Resource } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { useRouter } from './support';

const connection = useDatabase();
const { Schema } = connection.base;
const Folder = connection.model('Folder', new Schema({ _id: String }));
const File: any = connection.model('File', new Schema({ _id: String, folder: String, seenIn: [String] }));
const Contract = File.discriminator('Contract', new Schema({}));
const Page: any = connection.model('Page', new Schema({ _id: String, file: String }));
const files = async () => (await File.find().sort('_id')).map(({ id, folder }) => `${id}:${folder ?? ''}`).join(' ');
const fileResource = (onDelete, options = {}) =>
  Resource.fromModel(File, { fields: { folder: new Ref('Folder', 'folder', { onDelete }) }, ...options });
const pages = Resource.fromModel(Page, { fields: { file: new Ref('File', 'file', { onDelete: 'cascade' }) } });

beforeEach(async () => {
  await clear(connection);
  await Folder.create([{ _id: 'old' }, { _id: 'new' }]);
  // In this order, so that a's turn comes before b's. `create` would insert them at once.
  await File.insertMany(['a', 'b'].map((_id) => ({ _id, folder: 'old', seenIn: ['old', 'new'] })));
  await Page.create(['a', 'b'].map((file) => ({ _id: file, file })));
});

describe.each([
  ['cascade', 'b:new', ['b']],
  ['unlink', 'a: b:new', ['a', 'b']],
])('%s', (onDelete, expected, pagesLeft) => {
  const moveB = (_, { session }) => File.updateOne({ _id: 'b' }, { folder: 'new' }, { session });

  describe.each([
    ["the deleted row's hook", { beforeRemove: moveB }, {}],
    ["the deleted row's beforeCommit", { beforeCommit: moveB }, {}],
    ["a sibling's hook", {}, { beforeRemove: moveB, beforeSave: moveB }],
  ])('after %s has moved a row', (_, folderOptions, fileOptions) => {
    const api = useRouter({
      Folder: Resource.fromModel(Folder, folderOptions),
      File: fileResource(onDelete, fileOptions),
      Page: pages,
    });

    it('leaves that row alone, and what refers to it', async () => {
      expect((await api.delete('/folders/old')).status).toBe(204);
      expect([await files(), await Page.distinct('_id')]).toEqual([expected, pagesLeft]);
    });
  });

  describe('after a hook has made a row refer to it', () => {
    const beforeRemove = (_, { session }) => File.create([{ _id: 'c', folder: 'old' }], { session });
    const api = useRouter({ Folder: Resource.fromModel(Folder, { beforeRemove }), File: fileResource(onDelete) });

    it('leaves no dead reference', async () => {
      expect((await api.delete('/folders/old')).status).toBe(204);
      expect(await File.countDocuments({ folder: 'old' })).toBe(0);
    });
  });
});

describe.each([
  ['restrict', 409, 'a:old b:old c:old'],
  ['unlink', 204, 'c:'],
  ['ignore', 204, 'c:old'],
])('a subtype with %s, where its base cascades', (onDelete: any, status, expected) => {
  const api = useRouter({
    Folder: Resource.fromModel(Folder),
    File: fileResource('cascade'),
    Contract: Resource.fromModel(Contract, { fields: { folder: new Ref('Folder', 'folder', { onDelete }) } }),
  });

  it('follows its own rule', async () => {
    await Contract.create({ _id: 'c', folder: 'old' });
    expect([(await api.delete('/folders/old')).status, await files()]).toEqual([status, expected]);
  });
});

describe('two resources on one model', () => {
  const calls: string[] = [];
  const shared = (file) => calls.push(`shared ${file.id}`);
  const unlinking = (type, afterSave) =>
    Resource.fromModel(File, {
      type,
      afterSave,
      fields: { seenIn: new Refs('Folder', 'seenIn', { onDelete: 'unlink' }) },
    });
  const api = useRouter({
    Folder: Resource.fromModel(Folder),
    File: unlinking('files', shared),
    Draft: unlinking('drafts', shared),
    Audited: unlinking('audited', (file, { type }) => calls.push(`${type} ${file.id}`)),
  });

  it('unlink an array in one write, and run each of their hooks once', async () => {
    expect((await api.delete('/folders/old')).status).toBe(204);
    expect(await File.distinct('seenIn')).toEqual(['new']);
    // The rows come in no fixed order.
    const callsOn = (id) => calls.filter((call) => call.endsWith(id));
    expect([...callsOn(' a'), ...callsOn(' b')]).toEqual(['shared a', 'audited a', 'shared b', 'audited b']);
  });
});
