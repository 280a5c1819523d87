// The application's own hooks and actions. Beside each is `predict`, which says what it does to the model's rows.
import { ApiError } from 'jsonapify-ts';
import { z } from 'zod';
import { KINDS } from './declaration';
import { shelterId } from './rows';

/** The application's queries name the tenant, because an id alone may match a row of each. */
const own = (row, req) => ({ _id: row._id, org: req.user.org });
const RESCUED_RANKS = [1, 3];

/**
 * A hook gets the document, the library's context, and `{ kind, models, declaration }`.
 * Its prediction gets the row, `{ action, previous }`, and the model.
 */
export const HOOKS = {
  /** Changes the document. */
  stamp: {
    on: 'beforeSave',
    run(row, { req }) {
      row.editor = req.user.id;
      if (row.isModified('name')) row.slug = `${row.name}-slug`;
    },
    predict(row, { previous }, { user }) {
      row.editor = user.id;
      if (row.name !== previous?.name) row.slug = `${row.name}-slug`;
    },
  },
  /** Writes its own row with a query. */
  number: {
    on: 'beforeCommit',
    async run(row, { req, action, session }, { kind, models }) {
      if (action !== 'delete') await models[kind].updateOne(own(row, req), { $inc: { serial: 1 } }, { session });
    },
    predict(row, { action }, { user }) {
      if (action !== 'delete' && row.org === user.org) row.serial = (row.serial ?? 0) + 1;
    },
  },
  /** Writes another row. */
  countBelow: {
    on: 'beforeCommit',
    async run(row, { req, action, session }, { kind, models }) {
      const { above } = KINDS[kind];
      if (action !== 'create' || !above || !row[above.path]) return;
      const target = { _id: row[above.path], org: req.user.org };
      await models[above.kind].updateOne(target, { $inc: { below: 1 } }, { session });
    },
    predict(row, { action }, model) {
      const { above } = KINDS[row.kind];
      const target = action === 'create' && above && model.readable(above.kind, row[above.path]);
      if (target) model.touch(target).below = (target.below ?? 0) + 1;
    },
  },
  /** Throws once the row is written. */
  veto: {
    on: 'beforeCommit',
    run(row, { action, previous }) {
      if (row.rank === 8 && (action === 'delete' || previous?.rank !== 8))
        throw new ApiError({ status: 409, code: 'vetoed', detail: 'Rank 8 is reserved.' });
    },
    predict(row, { action, previous }, model) {
      if (row.rank === 8 && (action === 'delete' || previous?.rank !== 8)) model.refuse('a hook throws');
    },
  },
  /** Moves its own row to another tenant. */
  giveAway: {
    on: 'beforeCommit',
    async run(row, { req, action, session }, { kind, models }) {
      if (action === 'delete' || row.rank !== 7) return;
      await models[kind].updateOne(own(row, req), { org: `${req.user.org}-sold` }, { session });
    },
    predict(row, { action }, model) {
      if (action !== 'delete' && row.rank === 7) model.refuse('a hook moves the row out of the scope');
    },
  },
  /** Points some of the rows below at another row, before `onDelete` acts on them. */
  rescue: {
    on: 'beforeRemove',
    async run(row, { req, session }, { kind, models, declaration }) {
      const { below } = KINDS[kind];
      if (!below) return;
      const { path } = KINDS[below].above!;
      const rescued = { org: req.user.org, [path]: row._id, rank: { $in: RESCUED_RANKS } };
      await models[below].updateMany(rescued, { [path]: shelterId(declaration, kind, req.user.org) }, { session });
    },
    predict(row, _context, model) {
      const { below } = KINDS[row.kind];
      for (const each of model.rows.filter(({ kind, org }) => kind === below && org === model.user.org)) {
        const { path } = KINDS[each.kind].above!;
        if (each[path] === row._id && RESCUED_RANKS.includes(each.rank))
          model.touch(each)[path] = shelterId(model.declaration, row.kind, each.org);
      }
    },
  },
};

const named = z.object({ name: z.string() });

/** `declare` gets `{ kind, models, declaration, api }`. `allows` is the model's copy of the action's scope. */
export const ACTIONS = {
  /** Changes the document, and leaves the save to the library. */
  close: {
    declare: () => ({ scope: () => ({ status: 'open' }), run: (row) => void (row.status = 'closed') }),
    allows: (row) => row.status === 'open',
    predict: (row) => void (row.status = 'closed'),
  },
  /** Saves the document itself. */
  rename: {
    declare: () => ({
      scope: true,
      input: named,
      run: async (row, { input }) => void (await row.set('name', input.name).save()),
    }),
    predict(row, { name }, model) {
      if (model.isInvalid(row)) model.mayRefuse('the action saves an old row, which Mongoose validates');
      row.name = name;
    },
  },
  /** Changes a path of its own scope with a query, and another path in the document. */
  spend: {
    declare: ({ kind, models, declaration }) => ({
      scope: () => ({ credits: { $gt: 0 } }),
      transaction: declaration.kinds[kind].spendsInTransaction,
      async run(row, { req, session }) {
        await models[kind].updateOne(own(row, req), { $inc: { credits: -1 } }, { session });
        row.spender = req.user.id;
      },
    }),
    allows: (row) => row.credits > 0,
    predict: (row, _input, { user }) => void Object.assign(row, { credits: row.credits - 1, spender: user.id }),
  },
  /** Deletes its own row with a query, which `onDelete` does not follow. */
  erase: {
    declare: ({ kind, models }) => ({
      scope: true,
      run: async (row, { req, session }) => void (await models[kind].deleteOne(own(row, req), { session })),
    }),
    predict: (row, _input, model) => model.erase(row),
  },
  /** Creates a note through the API, in the action's transaction. */
  annotate: {
    declare: ({ kind, api }) => ({
      scope: true,
      input: named,
      async run(row, { input, req, session }) {
        const task = kind === 'tasks' ? { type: row.__t ? 'bugs' : 'tasks', id: row.id } : null;
        await api().as(req, { session }).notes.create({ name: input.name, task });
      },
    }),
    predict(row, { name }, model) {
      model.apply({ op: 'create', type: 'notes', values: { name, task: row.kind === 'tasks' ? row._id : null } });
    },
  },
};
