import type { BoundField } from '../declare/bound-field';
import { MOST_ERRORS, type ApiError } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import type { Rejection } from '../store/adapter';
import type { ValidatorRejection } from '../store/draft';
import type { Row } from '../store/row';
import { hasWithheldPart, partOf, trailOf, type Shape } from '../store/shape';
import { toJson } from '../store/to-json';
import {
  isArray,
  isPlainObject,
  isWithin,
  overlap,
  pointerTo,
  sameJson,
  segmentsOf,
  valueAt,
  type Members,
} from '../util/json';
import { knownField, type WriteRules } from './attribute-changes';

interface Located {
  readonly name: string;
  readonly pointer: string;
  /** Which of a validator's messages may be shown. One that is no fixed text can quote the value. */
  readonly shows: 'none' | 'fixed' | 'any';
  readonly shape?: Shape;
  readonly isWritable: boolean;
  /** What an enum takes. */
  readonly values?: Shape['values'];
}

/** The public place of a stored path. Undefined when the caller knows of none. */
export function placeOf(path: string, rules: WriteRules, touched: ReadonlySet<BoundField>): Located | undefined {
  const { visible } = rules;
  const holds = (field: BoundField): boolean =>
    (field.path !== undefined && isWithin(path, field.path)) || field.modelPath === path;
  const writes = (field: BoundField): boolean =>
    field.kind === 'custom' && field.paths !== 'visible' && field.paths.includes(path);
  const known = [...visible.fields.values()].filter(
    (field) => (holds(field) || writes(field)) && knownField(rules, field.key),
  );
  const field =
    known.find((each) => touched.has(each)) ??
    known.find((each) => each.section === 'relationships') ??
    known.find((each) => each.section === 'attributes');
  if (!field)
    return path === visible.type.id.path
      ? { name: 'id', pointer: '/data/id', shows: 'any', isWritable: true }
      : undefined;

  const below =
    field.section === 'attributes' && field.path && path !== field.path ? path.slice(field.path.length + 1) : '';
  const trail = below ? trailOf(field.shape, below) : [];
  const isWritable = rules.canWrite(field);
  if (!trail || trail.some(({ hidden }) => hidden))
    return { name: field.name, pointer: field.pointer, shows: 'none', isWritable };
  const shape = trail.at(-1) ?? field.shape;
  const isPlain = field.kind === 'stored' && ![field.shape, ...trail].some(({ hasGetter }) => hasGetter);
  const isObject = Boolean(shape.members ?? shape.element?.members);
  // A new record has not been judged yet, so any `readableWhere` may turn out to hide the value.
  const mayBeHidden = rules.isNew && visible.ruled.some((each) => each.path && overlap(path, each.path));
  const isReadable = isPlain && !mayBeHidden && visible.readable.has(field.key);
  const isKnown = (touched.has(field) && below === '') || (isReadable && !isObject);
  // The linkage of a to-many may hold members that the caller cannot see.
  const isWhole =
    field.section === 'relationships' ? !shape.element || rules.isNew : isReadable && !hasWithheldPart(shape);
  return {
    shape,
    name: below ? `${field.name}.${below}` : field.name,
    pointer: below ? pointerTo(field.pointer, ...below.split('.')) : field.pointer,
    shows: !isKnown ? 'none' : isWhole && (touched.has(field) || field.section === 'attributes') ? 'any' : 'fixed',
    isWritable,
    values: isPlain ? shape.values : undefined,
  };
}

/** The request that a store has refused. */
interface Refused {
  readonly rules: WriteRules;
  readonly touched: ReadonlySet<BoundField>;
  readonly sent: Members | undefined;
  /** The stored row, as it was read. */
  readonly row: Row | undefined;
}

/** Whether a stored value has members that its schema does not know, which no read shows. */
function hasStrayPart(shape: Shape, value: unknown): boolean {
  if (shape.kind === 'json' || (!isArray(value) && !isPlainObject(value))) return false;
  return Object.entries(value).some(([name, member]) => {
    const part = partOf(shape, name, value);
    return !part || hasStrayPart(part, member);
  });
}

/** Whether a message tells the caller nothing that they could not know. */
function mayShow(
  { path, value, isFixedText }: ValidatorRejection,
  { shows, shape, pointer }: Located,
  { sent, row }: Refused,
): boolean {
  if (shows === 'none') return false;
  const sentValue = valueAt(sent, segmentsOf(pointer).slice(2));
  if (isFixedText || (value ?? null) === null || sameJson(toJson(value), sentValue)) return true;
  if (shows === 'fixed' || !row || !shape) return shows === 'any';
  // An element may have moved, so its whole array is looked at. Middleware can withhold any part.
  const segments = path.replace(/\.\d+(\..*)?$/, '').split('.');
  const stored = valueAt(row.stored, segments);
  return (
    !hasStrayPart(shape, valueAt(row.stored, path.split('.'))) &&
    sameJson(toJson(valueAt(row.values, segments)), toJson(stored))
  );
}

function detailOf(rejection: ValidatorRejection, place: Located | undefined, refused: Refused): string {
  const { reason, message } = rejection;
  if (!place) {
    return reason === 'duplicate'
      ? 'Another resource already has these values.'
      : 'The resource would not be valid with these values.';
  }
  if (reason === 'duplicate') return `Another resource already has this "${place.name}". Choose another value.`;
  if (reason === 'immutable') return `"${place.name}" cannot be changed.`;
  // Mongoose's stock messages name the stored path.
  const shown = mayShow(rejection, place, refused)
    ? message?.replace(/\b[Pp]ath `[^`]*`/g, () => `"${place.name}"`)
    : undefined;
  if (place.values && shown?.includes('is not a valid enum value'))
    return `${shown} It takes one of ${place.values.join(', ')}.`;
  return (
    shown ?? (reason === 'required' ? `"${place.name}" is required.` : `"${place.name}" does not have a valid value.`)
  );
}

const CODES = {
  duplicate: 'duplicate_key',
  immutable: 'field_not_writable',
  required: 'invalid_field_value',
  invalid: 'invalid_field_value',
} as const;

/** A store's refusals in public names, one for each place. */
export function explainRejections(rejections: readonly Rejection[], refused: Refused): ApiError[] {
  const { rules, touched } = refused;
  const errors = new Map<string, { error: ApiError; place: Located | undefined }>();
  for (const rejection of rejections) {
    if (errors.size >= MOST_ERRORS) break;
    const place = placeOf(rejection.path, rules, touched);
    const pointer = place?.pointer ?? '/data';
    if (!errors.has(pointer))
      errors.set(pointer, {
        error: failureAt(pointer, CODES[rejection.reason], detailOf(rejection, place, refused)),
        place,
      });
  }
  let told = [...errors.values()];
  // A compound key often holds a path, such as the tenant, that the caller has no say in.
  if (rejections.every(({ reason }) => reason === 'duplicate')) {
    const known = told.filter(({ place }) => place);
    told = [known.filter(({ place }) => place?.isWritable), known].find((some) => some.length > 0) ?? told;
  }
  return told.map(({ error }) => error);
}
