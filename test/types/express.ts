import { createServer } from 'node:http';
import express, { type ErrorRequestHandler, type Request, type RequestHandler } from 'express';
import { model, Schema } from 'mongoose';
import {
  assign,
  create,
  enumerate,
  errorHandler,
  modify,
  operations,
  param,
  parent,
  Property,
  query,
  read,
  related,
  relationship,
  remove,
  Resource,
  router,
  update,
  type BeforeContext,
} from 'jsonapify-ts';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Express applications add to the request
  namespace Express {
    interface Request {
      member?: { id: string; isEditor: boolean };
    }
  }
}

const Note = model('Note', new Schema({ text: String, owner: String }));
const isEditor = (req: Request): boolean => req.get('X-Role') === 'editor';

new Resource(
  Note,
  {
    type: 'notes',
    attributes: {
      typed: { value: new Property('text'), readable: isEditor, writable: isEditor },
      inferred: { value: new Property('text'), readable: (req) => req.member?.isEditor },
      // @ts-expect-error the request has no such member
      misspelt: { value: new Property('text'), readable: (req) => req.membr === 1 },
      // @ts-expect-error a rule takes the request
      wrong: { value: new Property('text'), readable: (name: string) => name === 'a' },
    },
  },
  {
    scope: (req: Request, action) => action === 'read' || { owner: req.ip },
    labels: { mine: (req: Request) => req.get('X-Note') ?? null, me: (req) => req.member?.id ?? null },
    beforeSave: (note, { req }) => (note.owner = req.member?.id),
    beforeRemove: (_note, { req, session }: BeforeContext & { req: Request }) =>
      Note.find({ owner: req.get('X-User') }).session(session ?? null),
    afterSave: (_note, { req }: { req: Request }) => req.ip,
  },
);

const app = express();
const one = ['Note', param('id')] as const;
const authenticate: RequestHandler = (_req, _res, next) => next();
const onError = (error: unknown, req: Request): void => console.error(req.originalUrl, error);

app.get('/notes', [enumerate('Note'), errorHandler()]);
app.get('/notes/:id', authenticate, read(['Note', param('id')], { onError }));
app.get('/mine', enumerate(['Note', { owner: (req: Request) => req.ip, text: { $gt: query('after') } }]));
app.post('/teams/:team/notes', create(['Team', { name: param('team') }, 'Note', { owner: parent('_id') }]));
app
  .route('/notes/:id')
  .patch(update(one, { noWait: true }))
  .put(assign(one))
  .delete(remove(one));
express
  .Router()
  .patch('/:id', modify(one))
  .get('/:id/a', related(one, 'a'), relationship(one, 'a'))
  .post('/', operations());
app.use(errorHandler({ onError }) satisfies ErrorRequestHandler);

const api = router({ onError });
api.get('/latest', authenticate, enumerate('Note'));
api.get('/ping', (_req: Request, res: express.Response) => res.json({}));
app.use('/api', authenticate, api satisfies RequestHandler);
createServer((req, res) => api(req, res, () => res.end()));

// @ts-expect-error only writes take noWait
read(one, { noWait: true });
// @ts-expect-error no such page style
enumerate('Note', { pagination: 'pages' });
// @ts-expect-error a chain starts with a name
enumerate(Note);
