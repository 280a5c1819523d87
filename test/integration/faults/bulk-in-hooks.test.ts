import mongoose from 'mongoose';
import { Registry, Resource, router } from 'jsonapify-ts';
import { useServer } from '../../support/http';
import { CLIENT, useOwnServer } from './own-server';

const SHUTTING_DOWN = 91;

const server = useOwnServer();
const connection = mongoose.createConnection();
const Note = connection.model('Note', new mongoose.Schema({}));
const Entry = connection.model('Entry', new mongoose.Schema({}));
const beforeSave = async () => void (await Entry.insertMany([{}]));
const registry = new Registry().addResource('Note', Resource.fromModel(Note, { scope: true, beforeSave }));
const api = useServer(router({ registry, onError: () => undefined }));

beforeAll(async () => {
  await connection.openUri(server.uri(), { ...CLIENT, retryWrites: false, minHeartbeatFrequencyMS: 10 } as any);
  await Promise.all([Note.init(), Entry.init()]);
});
afterAll(async () => {
  await connection.close(true);
  await server.stop();
});

it.each([{ closeConnection: true }, { errorCode: SHUTTING_DOWN }])(
  "answers 503 when a hook's insertMany meets %j",
  async (fault) => {
    const data = { failCommands: ['insert'], ...fault };
    await connection.db.admin().command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data });
    const { error } = await api.post('/notes', { data: { type: 'notes' } });
    expect(error).toMatchObject({ status: '503', code: 'database_unavailable' });
  },
);
