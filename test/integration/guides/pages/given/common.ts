// What any page may take for granted. A file that is named after a page adds to this, or replaces a name, for that page.
import type { Express as App } from 'express';
import type { Registry, Router } from 'jsonapify-ts';
import { model, Schema, type Connection } from 'mongoose';

export declare const app: App;
export declare const api: Router;
export declare const connection: Connection;
export declare const registry: Registry;
export declare const user: NonNullable<Express.Request['user']>;

const to = (ref: string) => ({ type: Schema.Types.ObjectId, ref });

export const Person = model('Person', new Schema({ name: String, handle: String, email: String, age: Number }));
export const Team = model('Team', new Schema({ name: String }));
export const Tag = model('Tag', new Schema({ name: String }));
export const Comment = model('Comment', new Schema({ body: String, article: to('Article'), author: to('Person') }));
export const Article = model(
  'Article',
  new Schema({ title: String, owner: String, status: String, notes: String, author: to('Person'), tags: [to('Tag')] }),
);
export const Review = Article.discriminator('Review', new Schema({ stars: Number }));
export const Report = model(
  'Report',
  new Schema({ subject: { type: Schema.Types.ObjectId, refPath: 'subjectModel' }, subjectModel: String }),
);
export const Post = model('Post', new Schema({ title: String, editedBy: String, isPinned: Boolean }));
export const Note = model('Note', new Schema({ owner: String, text: String, deletedAt: Date }));
export const Ticket = model('Ticket', new Schema({ owner: String, status: String }));
export const Book = model('Book', new Schema({ title: String, year: Number, isPublic: Boolean }));
export const Card = model('Card', new Schema({ title: String, team: String }));
export const Event = model('Event', new Schema({ _id: String, startsAt: Date }));
export const Audit = model('Audit', new Schema({ event: String }));
export const Product = model('Product', new Schema({ name: String, code: String, cost: Number }));
export const Recipe = model(
  'Recipe',
  new Schema({
    sku: { type: String, required: true },
    code: String,
    lines: [{ spice: to('Spice') }],
    steps: [to('Step')],
  }),
);
export const Account = model(
  'Account',
  new Schema({
    type: { type: String },
    password: { type: String, select: false },
    address: { city: String, doorCode: String },
    owner: to('Person'),
  }),
);
export const Room = model('Room', new Schema({ name: String, floor: Number, beds: Number }));
export const Order = model('Order', new Schema({ status: String, price: Number, createdAt: Date }));
export const Customer = model('Customer', new Schema({ name: String }));
export const Show = model('Show', new Schema({ seats: Number }));
export const Booking = model('Booking', new Schema({ customer: String, show: to('Show'), status: String }));
export const Refund = model('Refund', new Schema({ booking: to('Booking'), reason: String }));
export const noteSchema = new Schema({ text: String });

export declare const id: string;
export declare const url: string;
export declare const token: string;
export declare function notifyReaders(title: string | null | undefined): Promise<void>;
