// Calls of `api` from inside an action.
import { HttpError, Ref, Registry, Resource, router } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const connection = useDatabase();
const model = (name, paths): any => connection.model(name, new connection.base.Schema({ _id: String, ...paths }));
const Job = model('Job', { size: Number, tags: [String], note: String, deletedAt: Date });
const Team = model('Team', { name: { type: String, maxlength: 5 } });
const Member = model('Member', { team: { type: String, required: true } });
const told: any[] = [];
const tell = (_, { action, cause, changed }) => void told.push([action, cause, changed]);
let run;
const actions = { go: { scope: true, run: (job, { api }) => run(job, api) } };
const beforeCommit = ({ name }) => name === 'late' && Promise.reject(new HttpError(409));
const registry = new Registry()
  .addResource('Job', Resource.fromModel(Job, { softDelete: 'deletedAt', actions, afterSave: tell, afterRemove: tell }))
  .addResource('Team', Resource.fromModel(Team, { clientIds: true, beforeCommit }))
  .addResource(
    'Member',
    Resource.fromModel(Member, { fields: { team: { value: new Ref('Team', 'team'), onDelete: 'unlink' } } }),
  );
const served = useServer(router({ registry }));
const go = () => served.post('/jobs/j/actions/go');

beforeEach(async () => {
  told.length = 0;
  await clear(connection);
  await Promise.all([Job.create({ _id: 'j' }), Team.create({ _id: 'web' }), Member.create({ _id: 'm', team: 'web' })]);
});

describe('a refusal that the action catches', () => {
  const catching = (call) => (job, api) => call(api).catch(() => void (job.note = 'went on'));

  it.each<[string, any]>([
    ['a delete whose unlink fails', (api) => api.teams.remove('web')],
    ['a create that beforeCommit rejects', (api) => api.teams.create({ id: 'new', name: 'late' })],
  ])('undoes the action, after %s', async (_, call) => {
    run = catching(call);
    expect([(await go()).status, await Team.distinct('_id'), (await Job.findById('j')).note]).toEqual([
      409,
      ['web'],
      undefined,
    ]);
  });

  it('lets it go on where nothing was written', async () => {
    run = catching((api) => api.teams.update('web', { name: 'too long' }));
    expect((await go()).body.data.attributes.note).toBe('went on');
  });
});

describe("a write to the action's own row", () => {
  it('is reported once', async () => {
    run = (job, api) => api.jobs.update('j', { size: 5 }).then(() => void (job.note = 'x'));
    expect((await go()).body.data.attributes).toMatchObject({ size: 5, note: 'x' });
    expect(told).toEqual([
      ['update', 'request', ['size']],
      ['update', 'action', ['note']],
    ]);
  });

  it('is shown beside a change to the same array in the document', async () => {
    run = (job, api) => (job.tags.push('own'), api.jobs.update('j', { tags: ['nested'] }).then(() => undefined));
    expect([(await go()).body.data.attributes.tags, (await Job.findById('j').lean()).tags]).toEqual(
      Array(2).fill(['nested', 'own']),
    );
  });

  it('ends the action with 204 when it is a soft delete', async () => {
    run = (job, api) => api.jobs.remove('j').then(() => void (job.note = 'x'));
    expect([(await go()).status, (await Job.findById('j')).note, told]).toEqual([
      204,
      undefined,
      [['delete', 'request', ['deletedAt']]],
    ]);
  });
});
