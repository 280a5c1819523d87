import { hasPart, trailOf } from '../../shape';
import { toJson } from '../../to-json';
import { callMethod, heldAt, isDocument, isModified, isNew } from '../internals/document';
import { dropEmptyError, withMethod } from '../internals/intercept';
import { asOutage, inspect } from '../runtime/driver-errors';
import type { PathShape } from '../schema/shapes';
import type { AnyDocument, AnyModel } from '../types';

/** A broken rule, as Mongoose reports it. */
interface Fault {
  readonly path: string;
  readonly error: Error & { kind?: string; reason?: unknown; value?: unknown };
}

const hasRequiredTimestamp = hasPart((part) => part.managed && part.required);
const mongooseOf = (document: AnyDocument): AnyModel['base'] => (document.constructor as AnyModel).base;

/**
 * Validates a document, but collects the faults for which `isSetAside` holds, where Mongoose would fail on them. Catching the
 * failure would not do, because the document's `post('validate')` middleware would then be skipped.
 */
async function validateSettingAside(
  document: AnyDocument,
  options: unknown,
  isSetAside: (fault: Fault) => boolean,
): Promise<{ faults: Fault[]; failure?: unknown }> {
  // Mongoose can report one path more than once.
  const faults = new Map<string, Fault>();
  const invalidate = document.invalidate.bind(document);
  const invalidateOrSetAside = (path: string, reported: string | Error, value?: unknown, type = 'user defined') => {
    const { ValidatorError } = mongooseOf(document).Error;
    const error =
      reported && typeof reported !== 'string'
        ? reported
        : new ValidatorError({ path, message: reported, type, value });
    if (!isSetAside({ path, error })) return invalidate(path, error, value, type);
    faults.set(path, { path, error });
    dropEmptyError(document);
    return null;
  };
  try {
    await withMethod(document, 'invalidate', invalidateOrSetAside, () => callMethod(document, 'validate', options));
    return { faults: [...faults.values()] };
  } catch (failure) {
    return { faults: [...faults.values()], failure };
  }
}

const INDEX = /\.\d+(?=\.|$)/g;

/** The same for one broken rule, wherever its element has moved to. */
function signatureOf({ path, error }: Fault): string {
  const value = toJson(error.value);
  // A message may print an object, with the ids that hydration has made up for it.
  const instance = typeof value === 'object' && value !== null ? '' : `${value} ${error.message}`;
  return `${path} ${error.kind} ${instance}`.replace(/\.\d+(?=[.` ])/g, '');
}

/** Whether the value at a path may be the stored one. In an array that has changed, that depends on its element. */
function mayBeUnchanged(document: AnyDocument, path: string): boolean {
  if (!isModified(document, path)) return true;
  const index = [...path.matchAll(INDEX)].at(-1);
  if (!index) return false;
  const end = index.index + index[0].length;
  const element = heldAt(document, path.slice(0, end));
  return !isDocument(element) || !(isNew(element) || isModified(element, path.slice(end + 1) || undefined));
}

/**
 * Validates a document that is about to be saved. Two kinds of fault do not count: a rule that the stored row already broke, on
 * a value that is not being changed, and a required timestamp, which Mongoose sets only after validation.
 * `unedited` makes a document of the stored row.
 */
export async function validateChanges(
  document: AnyDocument,
  root: PathShape,
  unedited: () => AnyDocument,
  options: unknown,
): Promise<void> {
  const isStored = !isNew(document);
  if (!isStored && !hasRequiredTimestamp(root)) return void (await callMethod(document, 'validate', options));
  const isTimestamp = ({ path, error }: Fault): boolean =>
    error.kind === 'required' && trailOf(root, path)?.at(-1)?.managed === true;
  const mayBeOld = ({ path, error }: Fault): boolean =>
    isStored && !asOutage(error.reason) && mayBeUnchanged(document, path);
  const { faults, failure } = await validateSettingAside(
    document,
    options,
    (each) => isTimestamp(each) || mayBeOld(each),
  );

  const suspects = faults.filter((fault) => !isTimestamp(fault));
  if (suspects.length > 0 && (!failure || inspect(failure).name === 'ValidationError')) {
    const old = (await validateSettingAside(unedited(), { validateModifiedOnly: false }, () => true)).faults.map(
      signatureOf,
    );
    // Each old fault excuses one, so that a second element cannot break the same rule.
    const fresh: Fault[] = [];
    for (const fault of suspects) {
      const at = old.indexOf(signatureOf(fault));
      if (at < 0) fresh.push(fault);
      else old.splice(at, 1);
    }
    const { ValidationError } = mongooseOf(document).Error;
    const all = (failure ?? new ValidationError()) as InstanceType<typeof ValidationError>;
    for (const { path, error } of fresh) all.addError(path, error as never);
    if (fresh.length > 0) throw all;
  }
  if (failure) throw failure as Error;
}
