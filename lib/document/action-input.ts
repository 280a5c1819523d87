import type { InputIssue, StandardSchema } from '../declare/action-types';
import { Faults } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { copyDeep, isPlainObject, pointerTo, type Members } from '../util/json';
import { quote } from '../util/names';
import { isIgnoredMember, malformed } from './request-document';

/** An action's input is the `meta` of its body. No body is the same as an empty `meta`. */
export function parseInput(document: unknown = {}): Members {
  const example = 'as in { "meta": { "reason": "..." } }';
  if (!isPlainObject(document)) throw malformed('', `Send the input as the "meta" of a document, ${example}.`);
  const { meta } = document;
  if (isPlainObject(meta)) return meta;
  if (meta !== undefined) throw malformed('/meta', '"meta" must be an object.');
  const stray = Object.keys(document).find((name) => name !== 'jsonapi' && !isIgnoredMember(name));
  if (stray === undefined) return {};
  throw malformed(pointerTo('', stray), `An action reads nothing but "meta". Move ${quote(stray)} there, ${example}.`);
}

function faultOf({ message, path = [] }: InputIssue): ReturnType<typeof failureAt> {
  const names = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
  const detail = names.length > 0 ? `${quote(names.join('.'))}: ${message}` : message;
  return failureAt(pointerTo('/meta', ...names), 'invalid_field_value', detail);
}

/** The input as its schema gives it. With no schema, nothing unchecked is passed on. */
export async function checkedInput(schema: StandardSchema | undefined, sent: Members): Promise<unknown> {
  // A copy, since an attempt that is later repeated may change what it is given.
  const result = await schema?.['~standard'].validate(copyDeep(sent));
  if (!result?.issues) return result?.value;
  const faults = new Faults();
  for (const issue of result.issues) faults.add(faultOf(issue));
  faults.throwIfAny();
  throw faultOf({ message: 'The input is not valid.' });
}

/** What an action returned, as its `output` schema gives it. A mismatch is the server's fault. */
export async function checkedOutput(schema: StandardSchema, returned: unknown, name: string): Promise<unknown> {
  const { value, issues } = await schema['~standard'].validate(returned);
  if (!issues && (value === undefined || isPlainObject(value))) return value;
  const reasons =
    issues?.map((issue) => faultOf(issue).detail).join('; ') ?? 'it must give an object, since that is sent as "meta"';
  throw new TypeError(`What the action "${name}" returned does not fit its "output": ${reasons}.`);
}
