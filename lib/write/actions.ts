import type { Access } from '../access/access';
import type { ActionContext, CollectionAction, ResourceAction } from '../declare/action-types';
import type { TypeOperation } from '../declare/operations';
import { checkedInput } from '../document/action-input';
import { failure } from '../errors/catalogue';
import { requireOne, type Target } from '../read/target';
import { isPlainObject, type Members } from '../util/json';
import { saveChange, type Saved } from './save';
import { atomically, needsTransaction, retryOnConflict } from './transactions';
import { FOR_WRITING, WriteTarget, type WriteOptions } from './write-target';

const metaOf = (returned: unknown): Members | undefined => (isPlainObject(returned) ? returned : undefined);
const contextOf = ({ req, db }: Access, input: unknown): ActionContext =>
  ({ input, req, session: db.session }) as ActionContext;

/** Checks the action's scope and its input, runs it on the row's document, and saves what it changed. */
export function runResourceAction(
  outer: Access,
  target: Target,
  declared: TypeOperation,
  sent: Members,
  options: WriteOptions,
): Promise<{ saved: Saved; meta: Members | undefined }> {
  const { name } = declared;
  const collection = target.type;
  const inTransaction =
    needsTransaction(collection) ||
    [collection, ...collection.subtypes].some(({ actions }) => actions.get(name)?.inTransaction);
  return retryOnConflict(outer, inTransaction && [collection], async (access) => {
    const current = new WriteTarget(access, target, await requireOne(access, target, FOR_WRITING));
    const own = current.type.actions.get(name);
    const { rules, input: schema, declaration } = own && own.kind === 'resourceAction' ? own : declared;
    await current.authorizeAction(name, rules, options);
    const input = await checkedInput(schema, sent);
    let meta: Members | undefined;
    const change = async (document: object): Promise<void> => {
      meta = metaOf(await (declaration as ResourceAction).run(document, contextOf(access, input)));
    };
    return { saved: await saveChange(access, target, current, change, options), meta };
  });
}

export async function authorizeCollectionAction(
  access: Access,
  { name, rules, resultRules }: TypeOperation,
): Promise<void> {
  const { type } = access.request;
  const ownRules = rules.filter((rule) => !resultRules.includes(rule));
  // There is no row to hold a table's `all` against, but it can still turn the caller away.
  const scope =
    (await access.scope(type, 'update', resultRules, name)) && (await access.scope(type, 'update', ownRules, name));
  if (!scope) throw failure('outside_scope', `You may not run "${name}" on the resources of type "${type.type}".`);
  if (scope.length > 0)
    throw new TypeError(
      `The scope of "${name}" must give true or false, because an action on the collection of "${type.type}" has no row to test.`,
    );
}

export async function runCollectionAction(
  outer: Access,
  declared: TypeOperation,
  sent: Members,
): Promise<Members | undefined> {
  const run = async (access: Access): Promise<Members | undefined> => {
    const input = await checkedInput(declared.input, sent);
    access.db.checkPresent();
    return metaOf(await (declared.declaration as CollectionAction).run(contextOf(access, input)));
  };
  return declared.inTransaction ? atomically(outer, [outer.request.type], run) : run(outer);
}
