// Builds the models, resources and router that a declaration describes.
import { assign, modify, param, Property, Ref, Registry, Resource, router } from 'jsonapify-ts';
import { HIGHEST_RANK, KINDS, LONGEST_TEXT, MOST_LINES, RULES, type Declaration } from './declaration';
import { ACTIONS, HOOKS } from './logic';

export const READ_ONLY = ['owner', 'isPrivate', 'status', 'credits', 'spender', 'editor', 'slug', 'serial', 'below'];

const where = (rule) => (req) => RULES[rule].where(req.user);
const FIELD_RULES = {
  readable: { readable: (req) => req.user.isAdmin },
  readableWhere: { readableWhere: where('owner') },
  writableWhere: { writableWhere: where('owner') },
  writeOnly: { readable: false, writable: true },
};

function schemaOf({ Schema }, declaration: Declaration, kind: string) {
  const { hiding, isInfoSubdocument, hasLineIds, limitsLines, timestamps } = declaration.kinds[kind];
  const { above } = KINDS[kind];
  const { ObjectId } = Schema.Types;
  const text = (path?) => ({
    type: String,
    maxLength: LONGEST_TEXT,
    ...(hiding[path] === 'select' && { select: false }),
  });
  const info = { city: text(), code: text('info.code'), boss: ObjectId };
  const line = new Schema({ label: text(), price: Number, cost: text('lines.cost') }, { _id: hasLineIds });
  return new Schema(
    {
      org: text('org'),
      name: { ...text(), required: true },
      rank: { type: Number, min: 0, max: HIGHEST_RANK },
      secret: text('secret'),
      info: isInfoSubdocument ? new Schema(info, { _id: false }) : info,
      lines: { type: [line], ...(limitsLines && { validate: (lines) => lines.length <= MOST_LINES }) },
      spot: { type: { type: String, default: 'Point' }, coordinates: [Number] },
      bossId: ObjectId,
      watchers: [{ type: ObjectId, ref: 'Person' }],
      ...(above && { [above.path]: { type: ObjectId, ref: KINDS[above.kind].model } }),
      ...{ owner: String, isPrivate: Boolean, spender: String, editor: String, slug: String },
      ...{ status: { type: String, default: 'open' }, credits: { type: Number, default: 2 } },
      ...{ serial: Number, below: Number },
      ...(declaration.kinds[kind].trash && { deletedAt: Date }),
    },
    {
      collection: kind,
      timestamps,
      autoIndex: false,
      autoCreate: false,
      ...(declaration.schemaShardKey && { shardKey: declaration.schemaShardKey }),
    },
  );
}

function fieldsOf(declaration: Declaration, kind: string) {
  const { hiding, hasTitle, bossPath, onDelete } = declaration.kinds[kind];
  const { above } = KINDS[kind];
  const [secret, code] = [FIELD_RULES[hiding.secret], FIELD_RULES[hiding['info.code']]];
  return {
    ...Object.fromEntries(READ_ONLY.map((name) => [name, { writable: false }])),
    ...(hasTitle && { title: new Property('name') }),
    ...(secret && { secret }),
    ...(code && { code: { value: new Property('info.code'), ...code } }),
    boss: new Ref('Person', bossPath, { onDelete: onDelete.boss }),
    watchers: { onDelete: onDelete.watchers },
    ...(above && { [above.path]: { onDelete: onDelete[above.path] } }),
  };
}

function hooksOf(context, afterHooks: object[]) {
  const { kind, declaration } = context;
  const declared = (on) => declaration.kinds[kind].hooks.map((name) => HOOKS[name]).filter((hook) => hook.on === on);
  const all = (on) => async (row, hookContext) => {
    for (const { run } of declared(on)) await run(row, hookContext, context);
  };
  const record = (hook) => (row) => void afterHooks.push({ hook, kind, id: row.id });
  return {
    beforeSave(row, hookContext) {
      const { org, id } = hookContext.req.user;
      if (hookContext.action === 'create') row.set({ org, owner: id });
      return all('beforeSave')(row, hookContext);
    },
    ...(declared('beforeCommit').length > 0 && { beforeCommit: all('beforeCommit') }),
    // Without a transaction, a refused delete would not undo what the hook wrote.
    ...(declared('beforeRemove').length > 0 && { beforeRemove: all('beforeRemove'), transaction: true }),
    afterSave: record('afterSave'),
    afterRemove: record('afterRemove'),
  };
}

function optionsOf(context, afterHooks: object[]) {
  const { kind, declaration } = context;
  const { scope, hiding, trash, transaction, clientIds, permissions, hasParent } = declaration.kinds[kind];
  return {
    type: kind,
    bulk: true,
    scope: {
      all: (req) => ({ org: req.user.org }),
      ...Object.fromEntries(Object.entries(scope).map(([action, rule]) => [action, where(rule)])),
    },
    except: Object.keys(hiding).filter((path) => hiding[path] === 'except'),
    fields: fieldsOf(declaration, kind),
    actions: Object.fromEntries(Object.entries(ACTIONS).map(([name, { declare }]) => [name, declare(context)])),
    ...(trash && {
      softDelete: { path: 'deletedAt', scope: where(trash), purge: where(declaration.kinds[kind].purge) },
    }),
    ...(hasParent && { parent: KINDS[kind].above!.path }),
    ...{ transaction, clientIds, permissions },
    ...hooksOf(context, afterHooks),
  };
}

/** `afterHooks` and `errors` collect the calls of the `after` hooks and of `onError`. */
export function buildApplication(connection, declaration: Declaration) {
  const [afterHooks, errors]: any[][] = [[], []];
  const models: any = {};
  const registry = new Registry();
  const add = (name, model, options) => registry.addResource(name, Resource.fromModel(model, options));

  connection.deleteModel(/./);
  for (const [kind, { model }] of Object.entries(KINDS))
    models[kind] = connection.model(model, schemaOf(connection.base, declaration, kind));
  const Bug = models.tasks.discriminator('Bug', new connection.base.Schema({}));

  for (const [kind, { model }] of Object.entries(KINDS))
    add(model, models[kind], optionsOf({ kind, models, declaration, api: () => api }, afterHooks));
  add('Bug', Bug, declaration.bugsOnDelete ? { fields: { project: { onDelete: declaration.bugsOnDelete } } } : {});
  if (declaration.hasCards) {
    const { onDelete, trash } = declaration.kinds.notes;
    add('Card', models.notes, {
      type: 'cards',
      scope: { read: (req) => ({ org: req.user.org }) },
      only: ['watchers'],
      fields: { watchers: { onDelete: onDelete.watchers } },
      ...(trash && { softDelete: 'deletedAt' }),
    });
  }

  const api = router({
    registry,
    jsonPatch: true,
    idempotency: { collection: connection.collection('keys'), caller: (req: any) => req.user.id },
    onError: (error) => void errors.push(error),
  });
  for (const [type, { model }] of Object.entries({ ...KINDS, bugs: { model: 'Bug' } })) {
    api.put(`/assign/${type}/:id`, assign([model, param('id')]));
    api.put(`/assign-by-name/${type}/:name`, assign([model, { name: param('name') }]));
    api.patch(`/modify/${type}/:id`, modify([model, param('id')]));
  }
  return { api, afterHooks, errors };
}
