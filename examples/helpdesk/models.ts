import mongoose, { Schema } from 'mongoose';

const { Mixed, ObjectId } = Schema.Types;

// A connection of its own, opened by whoever runs the example.
export const connection = mongoose.createConnection();

export const Organisation = connection.model(
  'Organisation',
  new Schema({ name: { type: String, required: true }, lastTicketNumber: { type: Number, default: 0 } }),
);

const organisation = { type: ObjectId, ref: 'Organisation', required: true } as const;

export const User = connection.model(
  'User',
  new Schema({
    organisation,
    name: { type: String, required: [true, 'Enter a name.'] },
    // The login names no organisation, so this one key is unique across all of them.
    email: {
      type: String,
      required: [true, 'Enter an email address.'],
      match: [/^[^\s@]+@[^\s@]+$/, 'This is not an email address.'],
      unique: true,
      lowercase: true,
    },
    role: { type: String, enum: ['admin', 'agent', 'customer'], default: 'customer', required: true },
    hourlyRate: { type: Number, min: [0, 'A rate cannot be negative.'] },
    password: { type: String, required: [true, 'Enter a password.'], select: false },
  }).index({ organisation: 1, name: 1, _id: 1 }),
);

const step = new Schema({
  text: { type: String, required: [true, 'Say what to do, or remove this step.'], trim: true },
  done: { type: Boolean, default: false },
});

const ticket = new Schema(
  {
    organisation,
    number: { type: Number, required: true },
    subject: {
      type: String,
      required: [true, 'Enter a subject.'],
      minLength: [5, 'A subject needs at least 5 characters.'],
      trim: true,
    },
    description: { type: String, required: [true, 'Describe the problem.'] },
    status: { type: String, enum: ['open', 'waiting', 'closed'], default: 'open', required: true },
    // From 1 (low) to 4 (urgent). Names would sort by the alphabet.
    priority: { type: Number, min: 1, max: 4, validate: Number.isInteger, default: 2, required: true },
    confidential: { type: Boolean, default: false },
    requester: { type: ObjectId, ref: 'User', required: true, index: true },
    assignee: { type: ObjectId, ref: 'User', index: true },
    checklist: [step],
    deletedAt: Date,
  },
  { timestamps: true },
);
ticket.index({ organisation: 1, number: 1 }, { unique: true });
ticket.index({ organisation: 1, number: 1, _id: 1 });
ticket.index({ organisation: 1, subject: 'text', description: 'text' });
export const Ticket = connection.model('Ticket', ticket);

export const Comment = connection.model(
  'Comment',
  new Schema(
    {
      organisation,
      ticket: { type: ObjectId, ref: 'Ticket', required: true },
      author: { type: ObjectId, ref: 'User', required: true },
      text: { type: String, required: [true, 'Write something first.'], trim: true },
      // An internal note is a comment that customers cannot see.
      internal: { type: Boolean, default: false },
    },
    { timestamps: { updatedAt: false } },
  ).index({ ticket: 1, createdAt: 1, _id: 1 }),
);

export const Change = connection.model(
  'Change',
  new Schema({
    organisation,
    ticket: { type: ObjectId, ref: 'Ticket', required: true },
    author: { type: ObjectId, ref: 'User', required: true },
    event: { type: String, enum: ['created', 'changed', 'deleted', 'restored'], required: true },
    path: String,
    from: Mixed,
    to: Mixed,
    at: { type: Date, default: Date.now },
  }).index({ ticket: 1, at: 1, _id: 1 }),
);

export const Login = connection.model(
  'Login',
  new Schema({
    tokenHash: { type: String, required: true, unique: true },
    user: { type: ObjectId, ref: 'User', required: true, index: true },
    createdAt: { type: Date, default: Date.now, expires: '8h' },
  }),
);
