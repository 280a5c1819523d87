// What one generated application declares, as plain data. `application.ts` builds it, and `model/` predicts it.
import type { Dice } from '../access/non-interference/dice';

/** The collections. All have the same paths, and tasks and notes also refer to a row of the kind above them. */
export const KINDS: Record<string, { model: string; above?: { path: string; kind: string }; below?: string }> = {
  people: { model: 'Person' },
  projects: { model: 'Project', below: 'tasks' },
  tasks: { model: 'Task', above: { path: 'project', kind: 'projects' }, below: 'notes' },
  notes: { model: 'Note', above: { path: 'task', kind: 'tasks' } },
};

export const ORGS = ['a', 'b'];
export const USERS = ORGS.flatMap((org) =>
  ['ann', 'bob', 'admin'].map((name) => ({ id: `${name}@${org}`, org, isAdmin: name === 'admin' })),
);

/** Each rule by row is written twice: as a condition for the library, and as a test for the model. */
export const RULES = {
  everyone: { where: () => true, holds: () => true },
  owner: {
    where: (user) => user.isAdmin || { owner: user.id },
    holds: (user, row) => user.isAdmin || row.owner === user.id,
  },
  notPrivate: {
    where: (user) => user.isAdmin || { $or: [{ owner: user.id }, { isPrivate: { $ne: true } }] },
    holds: (user, row) => user.isAdmin || row.owner === user.id || !row.isPrivate,
  },
  // Callers can write `rank`, so they can try to move a row out of this scope.
  notRankSix: { where: () => ({ rank: { $ne: 6 } }), holds: (_user, row) => row.rank !== 6 },
};

export const LONGEST_TEXT = 10;
export const HIGHEST_RANK = 9;
export const MOST_LINES = 3;

/** How the collections are stored. The sharded tests have other layouts. */
export interface Layout {
  shardKey?: Record<string, 1 | 'hashed'>;
  /** Two tenants can hold the same id, so a reference means a row of its own tenant. */
  hasIdsPerTenant?: boolean;
  prepare?(connection, collections: string[]): Promise<unknown>;
}

const ON_DELETE = ['ignore', 'restrict', 'unlink', 'unlink', 'cascade', 'cascade'];
const HIDING = ['shown', 'select', 'except', 'readable', 'readableWhere', 'writableWhere'];

function drawKind(dice: Dice, kind: string) {
  return {
    scope: {
      read: dice.pick(['everyone', 'notPrivate']),
      create: dice.pick(['everyone', 'everyone', 'notRankSix']),
      update: dice.pick(['everyone', 'owner', 'notRankSix']),
      delete: dice.pick(['everyone', 'everyone', 'owner']),
    },
    hiding: {
      org: dice.pick(['except', 'except', 'select']),
      secret: dice.pick([...HIDING, 'writeOnly']),
      'info.code': dice.pick(HIDING),
      'lines.cost': dice.pick(['shown', 'select', 'except']),
    },
    /** A second field on the path `name`. */
    hasTitle: dice.chance(0.5),
    /** The relationship `boss` is on a path that an attribute writes too. */
    bossPath: dice.pick(['info.boss', 'info.boss', 'bossId']),
    isInfoSubdocument: dice.chance(0.5),
    hasLineIds: dice.chance(0.8),
    limitsLines: dice.chance(0.7),
    onDelete: {
      boss: dice.pick(['ignore', 'unlink', ...ON_DELETE]),
      watchers: dice.pick(['ignore', 'unlink', 'unlink', 'unlink', 'unlink', 'restrict']),
      ...(KINDS[kind].above && { [KINDS[kind].above.path]: dice.pick(ON_DELETE) }),
    },
    /** The rule of the trash, if the kind has soft deletes. */
    trash: dice.chance(0.3) ? dice.pick(['everyone', 'owner']) : undefined,
    purge: dice.pick(['everyone', 'owner']),
    hooks: ['stamp', 'number', 'countBelow', 'veto', 'giveAway', 'rescue'].filter((name) =>
      dice.chance(['stamp', 'rescue'].includes(name) ? 0.45 : 0.18),
    ),
    spendsInTransaction: dice.chance(0.5),
    transaction: dice.chance(0.2),
    clientIds: dice.chance(0.3),
    permissions: dice.chance(0.4),
    timestamps: dice.chance(0.4),
    /** The kind above is its `parent`. */
    hasParent: Boolean(KINDS[kind].above) && dice.chance(0.5),
  };
}

export function drawDeclaration(dice: Dice, { shardKey, hasIdsPerTenant = false }: Layout) {
  const kinds: any = Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, drawKind(dice, kind)]));
  const bugsOnDelete = dice.chance(0.7) ? dice.pick(ON_DELETE) : undefined;
  // If callers choose a parent's id, no row may outlive that parent.
  const endWithParent = (...rules) => rules.every((rule) => ['cascade', 'restrict', undefined].includes(rule));
  if (kinds.tasks.hasParent) kinds.projects.clientIds &&= endWithParent(kinds.tasks.onDelete.project, bugsOnDelete);
  if (kinds.notes.hasParent) kinds.tasks.clientIds &&= endWithParent(kinds.notes.onDelete.task);
  return {
    kinds,
    /** Bugs are a subtype of tasks, and may have their own `onDelete` for the project. */
    bugsOnDelete,
    /** A second resource on the model of notes, with the same `onDelete` for the watchers. */
    hasCards: dice.chance(0.3),
    /** Without it, the library has to ask the collection. */
    schemaShardKey: dice.chance(0.5) ? shardKey : undefined,
    hasIdsPerTenant,
    // A unique index of a sharded collection must start with the shard key.
    hasUniqueNames: !shardKey,
  };
}

export type Declaration = ReturnType<typeof drawDeclaration>;

export const typeOf = (row) => (row.__t === 'Bug' ? 'bugs' : row.kind);
export const kindOf = (type) => (type === 'bugs' ? 'tasks' : type);

/** The relationships of a type. */
export function referencesOf(declaration: Declaration, type: string) {
  const { bossPath, onDelete } = declaration.kinds[kindOf(type)];
  const { above } = KINDS[kindOf(type)];
  const references = [
    { name: 'boss', path: bossPath, kind: 'people', isMany: false, onDelete: onDelete.boss },
    { name: 'watchers', path: 'watchers', kind: 'people', isMany: true, onDelete: onDelete.watchers },
  ];
  if (!above) return references;
  const rule = (type === 'bugs' && declaration.bugsOnDelete) || onDelete[above.path];
  return [...references, { name: above.path, ...above, isMany: false, onDelete: rule }];
}
