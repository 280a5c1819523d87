import { Batched, Computed, Count, HttpError, Inverse, Property, Registry, Resource } from 'jsonapify-ts';
import { generateClient } from 'jsonapify-ts/openapi';
import { Schema } from 'mongoose';
import { z } from 'zod';
import { runCode } from '../../support/doc-code';

const { ObjectId } = Schema.Types;
const isAdmin = (req) => req.user.isAdmin === true;
const ofTenant = { all: (req) => ({ tenant: req.user.tenant }), read: true, create: true, update: true, delete: true };
const hooks = { beforeSave: (document, { req }) => void (document.tenant ??= req.user.tenant) };

/** A lending library with tenants, secrets and every kind of relationship. */
export function library(connection) {
  const Author = connection.model(
    'Author',
    new Schema({ tenant: String, name: { type: String, required: true }, email: String, passwordHash: String }),
  );
  const Book = connection.model(
    'Book',
    new Schema({
      tenant: String,
      title: { type: String, required: true },
      year: Number,
      state: { type: String, enum: ['draft', 'published'], default: 'draft' },
      published: Date,
      visits: BigInt,
      top: Boolean,
      scores: { type: Map, of: Number },
      stock: { shelf: String, cost: Number },
      copies: [new Schema({ colour: String, count: Number }, { _id: false })],
      author: { type: ObjectId, ref: 'Author' },
      tags: [{ type: String, ref: 'Tag' }],
    }).index({ title: 'text' }),
  );
  const Atlas = Book.discriminator('Atlas', new Schema({ maps: Number }));
  const Tag = connection.model('Tag', new Schema({ _id: String, label: String }));
  const Note = connection.model(
    'Note',
    new Schema({ about: { type: ObjectId, refPath: 'kind' }, kind: { type: String, enum: ['Book', 'Author'] } }),
  );
  const Loan = connection.model(
    'Loan',
    new Schema({ tenant: String, days: Number, deletedAt: Date, fines: [{ amount: Number }] }),
  );
  const Branch = connection.model(
    'Branch',
    new Schema({ name: String, phone: String, spot: { type: { type: String }, coordinates: [Number] } }).index({
      spot: '2dsphere',
    }),
  );
  const actions = {
    extend: {
      scope: true,
      input: z.object({ days: z.number().min(1), reason: z.enum(['ill', 'slow']).optional() }),
      run: (loan, { input }) => ({ days: (loan.days += input.days) }),
    },
    renew: {
      scope: true,
      output: z.object({ due: z.date(), fees: z.array(z.number()) }),
      run: () => ({ due: new Date(0), fees: [2] }),
    },
    total: { on: 'collection', scope: true, output: z.object({ open: z.int() }), run: () => ({ open: 3 }) },
    cancel: { scope: true, run: (loan, { session }) => loan.deleteOne({ session }).then(() => undefined) },
    remind: { on: 'collection', scope: isAdmin, run: () => ({ sent: 2 }) },
  };
  const rules = { scope: ofTenant, live: true, ...hooks, except: ['tenant'] };
  const registry = new Registry()
    .addResource(
      'Author',
      Resource.fromModel(Author, {
        ...rules,
        except: ['tenant', 'passwordHash'],
        fields: {
          email: { readable: isAdmin },
          debut: { value: new Inverse('Book', 'author', { one: true }), joinable: true },
          drafts: { value: new Inverse('Book', 'author'), readable: isAdmin },
          draftCount: new Count('drafts'),
          bookCount: new Count('books'),
          shout: {
            value: new Batched(['name'], (authors) => authors.map(({ name }) => `${name}!`)),
            jsonSchema: { type: 'string' },
          },
          books: { value: new Inverse('Book', 'author'), joinable: true },
        },
      }),
    )
    .addResource(
      'Book',
      Resource.fromModel(Book, {
        ...rules,
        etags: true,
        fields: {
          title: { wildcard: true, description: 'As printed. */ Never `code`.' },
          author: { joinable: true, groupable: true },
          state: { groupable: true },
          year: { groupable: true },
          published: { groupable: true },
          cost: { value: new Property('stock.cost'), readable: isAdmin },
          initial: new Computed(['title'], ({ title }) => title[0]),
        },
      }),
    )
    .addResource('Atlas', Resource.fromModel(Atlas, { type: 'atlases', only: ['maps'] }))
    .addResource(
      'Tag',
      Resource.fromModel(Tag, { scope: true, clientIds: true, path: 'tag list', operations: ['read', 'create'] }),
    )
    .addResource(
      'Branch',
      Resource.fromModel(Branch, {
        type: 'branches',
        scope: true,
        permissions: true,
        fields: { phone: { readableWhere: () => ({ name: 'Oslo' }) } },
      }),
    )
    .addResource('Note', Resource.fromModel(Note, { scope: true, only: ['about'] }))
    .addResource(
      'Loan',
      Resource.fromModel(Loan, {
        ...rules,
        actions,
        softDelete: { path: 'deletedAt', scope: true, purge: true },
        bulk: true,
      }),
    );
  return { registry, Author, Book, Tag, Loan };
}

/** Takes the caller from a header, as a login would. */
export function login(req, _res, next) {
  req.user = JSON.parse(req.headers.authorization ?? 'null');
  next(req.user ? undefined : new HttpError(401));
}

/** Runs the generated module, as an application would. */
export async function generatedSchema(registry) {
  return (await runCode(generateClient({ registry }), { take: ['exports'] })).exports.schema;
}
