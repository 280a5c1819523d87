import { failure } from '../errors/catalogue';
import { attachment } from '../util/attachment';
import { isArray, isPlainObject } from '../util/json';

/** Values that a database driver drops, so that the condition would match more rows than intended. */
function hasHole(value: unknown): boolean {
  if (value === undefined || typeof value === 'function' || typeof value === 'symbol' || value instanceof Promise)
    return true;
  if (isArray(value)) return Array.from(value).some(hasHole);
  return isPlainObject(value) && Object.values(value).some(hasHole);
}

/** Refuses an access condition with a missing value, such as `{ owner: req.user?.id }` when nobody is logged in. */
export function checkCondition<Condition>(condition: Condition, origin: string): NonNullable<Condition> {
  if (condition !== null && !hasHole(condition)) return condition as NonNullable<Condition>;
  throw failure('security_predicate_required', 'The server could not work out what this request may access.', {
    cause: new TypeError(`${origin} is null, or holds undefined, a function or a promise. Give a whole condition.`),
  });
}

/** By model, since several resources can share one rule and its answer. */
const origins = attachment<object, Map<string, string>>();

/** Notes which rule gave a condition, for the log in case the model cannot cast it. */
export function noteOrigin(condition: object, model: string, origin: string): void {
  const byModel = origins.get(condition) ?? new Map<string, string>();
  origins.set(condition, byModel.set(model, origin));
}

/** What was noted of a condition, or of the last one inside it. */
export function originOf(condition: unknown, model: string): string | undefined {
  if (!isArray(condition) && !isPlainObject(condition)) return undefined;
  const inner = Object.values(condition).toReversed();
  return origins.get(condition)?.get(model) ?? inner.map((each) => originOf(each, model)).find(Boolean);
}
