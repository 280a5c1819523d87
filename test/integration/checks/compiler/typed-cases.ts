// Calls of `Resource.fromModel`, for the compiler to judge with and without `checkPaths`.
export const MODELS = `
import { AbilityBuilder, createMongoAbility } from '@casl/ability';
import { accessibleBy } from '@casl/mongoose';
import { model, Schema, Types, type Document, type Model, type QueryFilter } from 'mongoose';
import { z } from 'zod';
import { Computed, Count, Inverse, Property, Resource, type ApiRequest, type FromModelOptions, type ScopeTable } from 'jsonapify-ts';

const Post = model('Post', new Schema({
  title: { type: String, required: true },
  status: { type: String, enum: ['draft', 'live'] as const },
  views: Number,
  isPinned: Boolean,
  deletedAt: Date,
  owner: { type: Schema.Types.ObjectId, ref: 'User' },
  editors: [{ type: Schema.Types.ObjectId, ref: 'User' }],
  tags: [String],
  address: { city: String },
  lines: [{ sku: String, count: Number }],
  scores: { type: Map, of: Number },
  extra: Schema.Types.Mixed,
  price: Schema.Types.Decimal128,
}, { timestamps: true, virtuals: { shout: { get: () => 'A' } } }));
interface IUser extends Document { name: string; role: 'admin' | 'guest'; level: 1 | 2; boss?: IUser | Types.ObjectId }
declare const User: Model<IUser>;
declare const Untyped: Model<any>;
declare const id: string;
declare const text: string;
declare const flag: boolean;
declare const anything: any;
declare const filter: QueryFilter<{ title: string }>;
declare const me: InstanceType<typeof User>;
declare const shared: FromModelOptions<typeof Post>;
declare const table: ScopeTable;
const ability = new AbilityBuilder(createMongoAbility).build();
const misspelt = (req: ApiRequest) => ({ ownr: req.url });
`;

const noPath = (path) => `The model has no path '${path}'`;
const wrongType = (path) => `Wrong type of value for the path '${path}'`;

/** The arguments, and the message. Each compiles without the switch. */
export const MISTAKES = [
  [`Post, { only: ['title', 'titel'] }`, noPath('titel')],
  [`Post, { only: ['plugin' as string, 'titel'] }`, noPath('titel')],
  [`Post, { only: ['titel'], beforeSave: (post) => post.title.trim() }`, noPath('titel')],
  [`Post, { except: ['veiws'] }`, noPath('veiws')],
  [`Post, { except: ['address.cty'] }`, noPath('address.cty')],
  [`Post, { except: ['lines.skew'] }`, noPath('lines.skew')],
  [`Post, { softDelete: 'deletedOn' }`, noPath('deletedOn')],
  [`Post, { softDelete: { path: 'deletedOn' } }`, noPath('deletedOn')],
  [`Post, { softDelete: { path: 'deletedAt', also: ['by'] } }`, noPath('by')],
  [`Post, { softDelete: { path: 'deletedAt', scope: () => ({ ownr: id }) } }`, noPath('ownr')],
  [`Post, { defaultSort: '-veiws' }`, noPath('veiws')],
  [`Post, { defaultSort: 'title, -address.cty' }`, noPath('address.cty')],
  [`Post, { fields: { titel: { sortable: true } } }`, noPath('titel')],
  [`Post, { scope: () => ({ ownr: id }) }`, noPath('ownr')],
  [`Post, { scope: misspelt }`, noPath('ownr')],
  [`Post, { scope: (req) => ({ title: req.url, ownr: id }) }`, noPath('ownr')],
  [
    `Post, { scope: async (req, action) => (action === 'read' ? true : req.url ? { ownr: id } : false) }`,
    noPath('ownr'),
  ],
  [`Post, { scope(req) { if (req.url) return { owner: id }; return { stats: 'live' }; } }`, noPath('stats')],
  [`Post, { scope: { all: () => ({ owner: id }), read: true, update: (req) => ({ ownr: req.url }) } }`, noPath('ownr')],
  [`Post, { scope: () => ({ $or: [{ owner: id }, { $and: [{ stats: 'live' }] }] }) }`, noPath('stats')],
  [`Post, { scope: () => ({ 'address.cty': 'Oslo' }) }`, noPath('address.cty')],
  [`Post, { scope: () => ({ 'owner.name': 'Ada' }) }`, noPath('owner.name')],
  [`Post, { scope: () => ({ id }) }`, noPath('id')],
  [`User, { scope: () => ({ id }) }`, noPath('id')],
  [`Post, { scope: () => ({ lines: { $elemMatch: { skew: 'a' } } }) }`, noPath('skew')],
  [`Post, { scope: () => ({ ['plugin' as string]: true, ownr: id }) }`, noPath('ownr')],
  [`Post, { scope: () => ({ views: 'many' }) }`, wrongType('views')],
  [`Post, { scope: () => ({ isPinned: 'yes', title: 'a' }) }`, wrongType('isPinned')],
  [`Post, { scope: () => ({ owner: 5 }) }`, wrongType('owner')],
  [`Post, { scope: () => ({ owner: { id } }) }`, wrongType('owner')],
  [`Post, { scope: () => ({ tags: 5 }) }`, wrongType('tags')],
  [`Post, { scope: () => ({ 'lines.count': { $gt: 'a' } }) }`, wrongType('lines.count')],
  [`Post, { scope: () => ({ status: 'lvie' }) }`, wrongType('status')],
  [`Post, { scope: async (req) => (req.url ? { status: 'lvie' } : false) }`, wrongType('status')],
  [
    `Post, { scope: { read: () => ({ $or: [{ owner: id }, { status: { $in: ['live', 'drat'] } }] }) } }`,
    wrongType('status'),
  ],
  [`User, { scope: () => ({ role: { $ne: 'admn' } }) }`, wrongType('role')],
  [`User, { scope: () => ({ level: 3 }) }`, wrongType('level')],
  [`Post, { actions: { pin: { scope: (req) => ({ ownr: req.url }), run: (post) => post.title } } }`, noPath('ownr')],
  [
    `Post, { actions: { pin: { input: z.object({ n: z.number() }), scope: () => ({ status: 'lvie' }), run: (post, { input }) => input.n.toFixed() } } }`,
    wrongType('status'),
  ],
  [`Post, { fields: { views: { readableWhere: (req) => ({ ownr: req.url }) } } }`, noPath('ownr')],
  [
    `Post, { fields: { n: { value: new Property('views'), writableWhere: () => ({ status: 'lvie' }) } } }`,
    wrongType('status'),
  ],
  [
    `Post, { fields: { views: { readable: async (req) => Boolean(req.url) } } }`,
    `A rule of the field 'views' is async`,
  ],
  [`Post, { fields: { views: { writable: async () => true } } }`, `A rule of the field 'views' is async`],
];

/** These fail with and without the switch, which must not turn off the compiler's own checks. */
export const ALWAYS_WRONG = [
  `Post, { exept: ['title'] }`,
  `Post, { only: ['title'], scope: { read: true, list: true } }`,
  `Post, { fields: { title: { sortable: true, readble: false } } }`,
  `Post, { fields: { name: new Property('titel') } }`,
  `Post, { scope: () => undefined }`,
  `Post, { beforeSave: (post) => post.titel }`,
  `Post, { actions: { pin: { input: z.object({ n: z.number() }), scope: true, run: (post, { input }) => input.m } } }`,
];

export const CORRECT = [
  `Post`,
  `Post, shared`,
  `Post, { ...shared, scope: table }`,
  `Post, anything`,
  `Post, { only: ['title', 'shout', 'createdAt', 'plugin' as string], except: ['address.city', 'lines.sku', 'extra.a.b'] }`,
  `Post, { only: [text], softDelete: text, defaultSort: text }`,
  `Post, { softDelete: { path: 'deletedAt', also: ['owner'], scope: true, set: (post) => post.title.trim() } }`,
  `Post, { defaultSort: '-views, +address.city,id,owner.name,n', fields: { n: new Count('editors') } }`,
  `Post, { defaultSort: '-is-pinned', keyForAttribute: 'dash-case' }`,
  `Post, { fields: { shout: {}, name: new Property('title'), notes: { value: new Inverse('Note', 'post') }, ['plugin' as string]: { writable: false } } }`,
  `Post, { fields: { size: new Computed(['title'], (post) => post.title.length), views: { readable: (req) => req.url, writable: () => anything } } }`,
  `Post, { scope: () => ({ _id: id, owner: id, editors: id, tags: 'a', status: 'live', views: 1, isPinned: flag, deletedAt: null }) }`,
  `Post, { scope: () => ({ owner: new Types.ObjectId(), editors: { $in: [id, me._id] }, title: /^a/, status: text, price: { $gt: 5 } }) }`,
  `Post, { scope: () => ({ owner: me, title: anything, tags: [], deletedAt: { $lt: new Date() }, createdAt: { $gt: Date.now() } }) }`,
  `Post, { scope: () => ({ 'address.city': 'Oslo', 'lines.sku': 'a', 'lines.0.count': 1, 'lines._id': id, 'tags.0': { $exists: true } }) }`,
  `Post, { scope: () => ({ 'scores.maths': { $gte: 1 }, 'extra.a.b': 1, [\`scores.\${text}\`]: 1, tags: { $size: 2, $not: { $eq: 'a' } } }) }`,
  `Post, { scope: () => ({ lines: { $elemMatch: { sku: 'a', count: { $gt: 1 } } }, tags: { $elemMatch: { $ne: 'a' } } }) }`,
  `Post, { scope: () => ({ $expr: { $gt: ['$views', '$anything'] }, $text: { $search: 'a' } }) }`,
  `Post, { scope: (req, action) => (action === 'read' ? { $or: [{ status: 'live' }, { owner: req.url }] } : { owner: id, ...(flag && { views: 0 }) }) }`,
  `Post, { scope: (req, action) => accessibleBy(ability, action).ofType('Post') }`,
  `Post, { scope: { all: () => filter, read: () => ({ $and: [filter] }), update: () => anything, delete: (): object => ({}), create: () => ({}) } }`,
  `Post, { actions: { all: { on: 'collection', scope: async () => true, run: ({ req }) => req.url }, pin: { input: z.object({ n: z.number() }), scope: () => ({ status: 'live' }), run: (post, { input }) => input.n.toFixed() + post.title } } }`,
  `User, { only: ['name', 'createdAt'], defaultSort: 'boss.name', scope: () => ({ _id: id, role: 'admin', level: 2, boss: id }) }`,
  `Untyped, { only: ['a'], softDelete: 'b', defaultSort: 'c.d', fields: { e: {} }, scope: () => ({ f: 1, 'g.h': { $in: [1] } }) }`,
  `model('Loose', new Schema(anything)), { only: ['a'], scope: () => ({ f: 1 }) }`,
];
