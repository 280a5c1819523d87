import { createClient } from 'jsonapify-ts/client';
import { dataProvider } from 'jsonapify-ts/react-admin';
import type { DataProvider } from 'react-admin';
import { schema } from './schema';
import { currentSession } from './session';

/** Where the API is, and how to call it: with this token, or else with the session's. */
export const optionsFor = (token?: string) => ({
  url: '/api',
  headers: () => ({ Authorization: `Bearer ${token ?? currentSession()?.token}` }),
});

export const provider: DataProvider = dataProvider(schema, optionsFor());

/** For what a data provider has no method for: groups and actions. */
export const api = createClient(schema, { ...optionsFor(), results: 'plain' });

export const statusOf = (error: unknown) => (error as { status?: number }).status;
