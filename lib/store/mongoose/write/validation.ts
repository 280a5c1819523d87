import { hasPart, trailOf } from '../../shape';
import { asOutage, inspect } from '../runtime/driver-errors';
import { dropEmptyError } from '../internals/intercept';
import type { PathShape } from '../schema/shapes';
import type { AnyDocument, AnyModel } from '../types';

/** A broken rule, as Mongoose reports it. */
interface Fault {
  readonly path: string;
  readonly error: Error & { kind?: string; reason?: unknown };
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
  const faults: Fault[] = [];
  const invalidate = document.invalidate.bind(document);
  const invalidateOrSetAside = (path: string, reported: string | Error, value?: unknown, type = 'user defined') => {
    const { ValidatorError } = mongooseOf(document).Error;
    const error =
      reported && typeof reported !== 'string'
        ? reported
        : new ValidatorError({ path, message: reported, type, value });
    if (!isSetAside({ path, error })) return invalidate(path, error, value, type);
    faults.push({ path, error });
    dropEmptyError(document);
    return null;
  };
  document.invalidate = invalidateOrSetAside;
  try {
    await document.validate(options as never);
    return { faults };
  } catch (failure) {
    return { faults, failure };
  } finally {
    delete (document as Partial<AnyDocument>).invalidate;
  }
}

const isSameFault = (first: Fault, second: Fault): boolean =>
  first.path === second.path && first.error.kind === second.error.kind && first.error.message === second.error.message;

/**
 * Validates a document that is about to be saved. Two kinds of fault do not count: a rule that the stored row already broke, on
 * a path that is not being changed, and a required timestamp, which Mongoose sets only after validation.
 * `unedited` makes a document of the stored row.
 */
export async function validateChanges(
  document: AnyDocument,
  root: PathShape,
  unedited: () => AnyDocument,
  options: unknown,
): Promise<void> {
  const mayBeOld = !document.isNew && !document.schema.get('validateModifiedOnly');
  if (!mayBeOld && !hasRequiredTimestamp(root)) return document.validate(options as never);
  const isTimestamp = ({ path, error }: Fault): boolean =>
    error.kind === 'required' && trailOf(root, path)?.at(-1)?.managed === true;
  const isUnchanged = ({ path, error }: Fault): boolean =>
    mayBeOld && !document.isModified(path) && !asOutage(error.reason);
  const { faults, failure } = await validateSettingAside(
    document,
    options,
    (each) => isTimestamp(each) || isUnchanged(each),
  );

  const suspects = faults.filter((fault) => !isTimestamp(fault));
  if (suspects.length > 0 && (!failure || inspect(failure).name === 'ValidationError')) {
    const old = (await validateSettingAside(unedited(), options, () => true)).faults;
    const fresh = suspects.filter((fault) => !old.some((each) => isSameFault(each, fault)));
    const { ValidationError } = mongooseOf(document).Error;
    const all = (failure ?? new ValidationError()) as InstanceType<typeof ValidationError>;
    for (const { path, error } of fresh) all.addError(path, error as never);
    if (fresh.length > 0) throw all;
  }
  if (failure) throw failure as Error;
}
