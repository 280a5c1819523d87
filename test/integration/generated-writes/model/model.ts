// Predicts what a write does to the stored rows, and whether it must or may be refused.
import { kindOf, type Declaration } from '../declaration';
import { ACTIONS, HOOKS } from '../logic';
import { copy, same } from '../plain';
import { keyOf } from '../rows';
import { purge, remove, restore } from './deletes';
import { applyValues, invalidValues, validate } from './values';
import { View } from './view';

/** A write, whichever way it is sent. `values` is flat, and a relationship in it is an id or a list of ids. */
export interface Write {
  op: keyof typeof OPERATIONS;
  type: string;
  id?: string;
  values?: any;
  /** The action, or the to-many relationship. */
  name?: string;
  /** The filter of a bulk write. */
  where?: { field: 'id' | 'rank'; oneOf: any[] };
  maxRows?: number;
}

function create(model: Model, { type, id, values }: Write) {
  const { user, declaration } = model;
  const kind = kindOf(type);
  if (id && !declaration.kinds[kind].clientIds) model.refuse('the type takes no ids from clients');
  for (const rival of model.rows.filter((row) => row.kind === kind && row._id === id))
    if (rival.org === user.org || !declaration.hasIdsPerTenant) model.refuse('the id is taken');
  const row = {
    ...{ kind, _id: id ?? model.idOfCreated(kind, values.name), org: user.org, owner: user.id },
    ...{ status: 'open', credits: 2, __t: type === 'bugs' ? 'Bug' : undefined },
  };
  applyValues(model, row, values);
  model.rows.push(row);
  model.save(row, null);
  if (!model.isInScope(row, 'create')) model.refuse('the new row is outside the scope');
  if (!model.passesParentRule(row)) model.refuse('the new row has no parent that the caller can read');
  return row;
}

function update(model: Model, row, values) {
  const previous = copy(row);
  applyValues(model, row, values);
  model.save(row, previous);
  if (![previous, row].every((each) => model.isInScope(each, 'update'))) model.refuse('outside the update scope');
  if (!model.passesParentRule(row)) model.refuse('the row moves away from the parents that the caller can read');
}

function runAction(model: Model, row, { name, values }: Write) {
  const { allows, predict } = ACTIONS[name!];
  if (allows && !allows(row)) model.refuse('outside the scope of the action');
  const previous = copy(row);
  predict(row, values, model);
  if (model.rows.includes(row)) model.save(row, previous);
  // The action's own query deleted the row, so the library may or may not report that.
  else model.expectHook('afterRemove', row, false);
}

/** Makes an operation on a row that exists. `find` says which rows the caller can name. */
const onRow =
  (operation: (model: Model, row, write: Write) => void, find: 'canRead' | 'isInTrash' = 'canRead') =>
  (model: Model, write: Write) => {
    const row = model.rows.find(
      (each) => each.kind === kindOf(write.type) && each._id === write.id && model[find](each),
    );
    if (row) operation(model, row, write);
    else model.refuse('the caller cannot see the row');
    return row;
  };

const inDeleteScope = (operation) => (model: Model, row) => {
  if (!model.isInScope(row, 'delete')) model.refuse('outside the delete scope');
  operation(model, row);
};

/** A bulk write does what the same writes would do one at a time, in the order of the list. */
const onMatching = (operation: (model: Model, row, write: Write) => void) => (model: Model, write: Write) => {
  const { field, oneOf } = write.where!;
  const matches = (row) =>
    row.kind === write.type && oneOf.includes(field === 'id' ? row._id : row[field]) && model.canRead(row);
  const matched = model.rows.filter(matches);
  model.count = matched.length;
  if (write.values?.code !== undefined && model.hidesCodeField(write.type))
    model.refuse('the caller has no field code');
  if (matched.length > (write.maxRows ?? Infinity)) model.refuse('more rows match than maxRows');
  for (const row of matched) if (model.rows.includes(row) && matches(row)) operation(model, row, write);
  return matched.at(-1);
};

/** Each returns the row that the response shows. */
const OPERATIONS = {
  create,
  update: onRow((model, row, { values }) => update(model, row, values)),
  addMembers: onRow((model, row, { name, values }) =>
    update(model, row, { [name!]: [...new Set([...model.show(row)[name!], ...values[name!]])] }),
  ),
  removeMembers: onRow((model, row, { name, values }) =>
    update(model, row, { [name!]: model.show(row)[name!].filter((id) => !values[name!].includes(id)) }),
  ),
  remove: onRow(inDeleteScope(remove)),
  restore: onRow(inDeleteScope(restore), 'isInTrash'),
  purge: onRow(inDeleteScope(purge), 'isInTrash'),
  action: onRow(runAction),
  updateMany: onMatching((model, row, { values }) => update(model, row, values)),
  removeMany: onMatching(inDeleteScope(remove)),
};

export class Model extends View {
  /** Why the write must be refused. With any of these, the predicted rows mean nothing. */
  readonly refusals: string[] = [];
  /** Why it may be refused, where the docs allow both answers. */
  readonly doubts: string[] = [];
  /** The keys of the rows that may differ afterwards. Every other row keeps its bytes. */
  readonly touched = new Set<string>();
  readonly afterHooks: { hook: string; kind: string; id: string; isRequired: boolean }[] = [];

  /** How many rows a bulk write matches. */
  count?: number;

  /** `idOfCreated` looks up the id that the server chose for a new row. */
  constructor(
    declaration: Declaration,
    user,
    rows: any[],
    readonly idOfCreated: (kind: string, name: string) => string,
  ) {
    super(declaration, user, copy(rows));
  }

  apply(write: Write) {
    return OPERATIONS[write.op](this, write);
  }

  refuse(reason: string) {
    this.refusals.push(reason);
  }

  mayRefuse(reason: string) {
    this.doubts.push(reason);
  }

  touch(row) {
    this.touched.add(keyOf(row));
    return row;
  }

  erase(row) {
    this.touch(row);
    this.rows = this.rows.filter((each) => each !== row);
  }

  isInvalid(row): boolean {
    return invalidValues(this, row).length > 0;
  }

  runHooks(on: string, row, context) {
    for (const name of this.optionsOf(row).hooks) if (HOOKS[name].on === on) HOOKS[name].predict(row, context, this);
  }

  expectHook(hook: string, { kind, _id }, isRequired: boolean) {
    this.afterHooks.push({ hook, kind, id: _id, isRequired });
  }

  /** The steps that every create and update ends with. */
  save(row, previous) {
    const context = { action: previous ? 'update' : 'create', previous };
    this.runHooks('beforeSave', this.touch(row), context);
    validate(this, row, previous);
    this.runHooks('beforeCommit', row, context);
    this.expectHook('afterSave', row, !same(row, previous));
  }
}
