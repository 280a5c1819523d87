import type { PGlite } from '@electric-sql/pglite';
import { PostgresAdapter as Adapter } from '../../../../../examples/postgres/adapter';

export declare const database: PGlite;
export const PostgresAdapter = Adapter;
