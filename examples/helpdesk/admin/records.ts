// The records that the data provider gives: the generated types, with an id for each relationship.
import type { Types } from './schema';

type RecordOf<Type extends keyof Types, Relationships = object> = { id: string } & Types[Type]['attributes'] &
  Types[Type]['meta'] &
  Relationships;

export type User = RecordOf<'users'>;
export type Ticket = RecordOf<'tickets', { requester: string; assignee: string | null }>;
export type Comment = RecordOf<'comments', { ticket: string; author: string }>;
export type Change = RecordOf<'changes', { ticket: string; author: string }>;
