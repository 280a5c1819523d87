import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { Types } from 'mongoose';
import { useDatabase } from '../../support/database';
import { ROOT } from '../../support/markdown';

const connection = useDatabase();
const scratch = mkdtempSync(join(tmpdir(), 'jsonapify-minified-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

const APPLICATION = `
  import mongoose from 'mongoose';
  import { Registry, Resource, router } from 'jsonapify-ts';

  const schema = new mongoose.Schema({ title: String, sequel: { type: 'ObjectId', ref: 'Book' } }, { timestamps: true });
  schema.virtual('prequels', { ref: 'Book', localField: '_id', foreignField: 'sequel' });
  const Book = mongoose.model('Book', schema);
  const registry = new Registry().addResource('Book', Resource.fromModel(Book, { scope: { read: true } }));
  const api = router({ registry });

  let documents = 0;
  const { hydrate } = Book;
  Book.hydrate = (...values) => (documents++, hydrate.apply(Book, values));

  mongoose.connect(process.env.TEST_MONGODB_URI, { dbName: process.argv[2], monitorCommands: true }).then(async () => {
    const finds = [];
    await Book.init();
    mongoose.connection.getClient().on('commandStarted', ({ command }) => command.find && finds.push(command.projection));
    const list = await (await api.fetch(new Request('http://localhost/books?fields[books]=title,sequel'))).json();
    console.log(JSON.stringify({ list, documents, finds, findings: registry.check() }));
    await mongoose.disconnect();
  });`;

async function runBundle(minify: boolean) {
  const outfile = join(scratch, `${minify}.cjs`);
  await build({
    stdin: { contents: APPLICATION, resolveDir: ROOT },
    alias: { 'jsonapify-ts': join(ROOT, 'lib/index.ts') },
    bundle: true,
    platform: 'node',
    logLevel: 'silent',
    minify,
    outfile,
  });
  const env = { TEST_MONGODB_URI: process.env.TEST_MONGODB_URI };
  return JSON.parse((await promisify(execFile)(process.execPath, [outfile, connection.name], { env })).stdout);
}

it('reads in the same way when Mongoose is minified', async () => {
  await connection.collection('books').insertOne({ title: 'Tides', sequel: new Types.ObjectId() });
  const [plain, minified] = [await runBundle(false), await runBundle(true)];
  expect(plain).toMatchObject({ list: { data: [{ attributes: { title: 'Tides' } }] }, documents: 0 });
  expect(plain.finds).toEqual([{ _id: 1, title: 1, sequel: 1 }]);
  expect(minified).toEqual(plain);
});
