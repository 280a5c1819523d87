import type { Rejection } from '../store/adapter';
import { trailOf, type Shape } from '../store/shape';
import { MOST_ERRORS, type ApiError } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import type { BoundField } from '../declare/bound-field';
import { isWithin, pointerTo } from '../util/json';
import { knownField, type WriteRules } from './attribute-changes';

interface Located {
  readonly name: string;
  readonly pointer: string;
  /** A validator's message can quote the value, so it is shown only where the caller knows the value already. */
  readonly mayQuote: boolean;
  readonly isWritable: boolean;
  /** What an enum takes. */
  readonly values?: Shape['values'];
}

/** The public place of a stored path. Undefined when the caller knows of none. */
export function locate(path: string, rules: WriteRules, touched: ReadonlySet<BoundField>): Located | undefined {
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
      ? { name: 'id', pointer: '/data/id', mayQuote: true, isWritable: true }
      : undefined;

  const below =
    field.section === 'attributes' && field.path && path !== field.path ? path.slice(field.path.length + 1) : '';
  const trail = below ? trailOf(field.shape, below) : [];
  const isWritable = rules.canWrite(field);
  if (!trail || trail.some(({ hidden }) => hidden))
    return { name: field.name, pointer: field.pointer, mayQuote: false, isWritable };
  const shape = trail.at(-1) ?? field.shape;
  const isPlain = field.kind === 'stored' && ![field.shape, ...trail].some(({ hasGetter }) => hasGetter);
  const isObject = Boolean(shape.members ?? shape.element?.members);
  // A new record has not been judged yet, so any `readableWhere` may turn out to hide the value.
  const mayBeHidden =
    rules.isNew && visible.ruled.some((each) => each.path && (isWithin(path, each.path) || isWithin(each.path, path)));
  return {
    name: below ? `${field.name}.${below}` : field.name,
    pointer: below ? pointerTo(field.pointer, ...below.split('.')) : field.pointer,
    mayQuote:
      (touched.has(field) && below === '') || (isPlain && !isObject && !mayBeHidden && visible.readable.has(field.key)),
    isWritable,
    values: isPlain ? shape.values : undefined,
  };
}

function detailOf({ reason, message }: Rejection, place: Located | undefined): string {
  if (!place) {
    return reason === 'duplicate'
      ? 'Another resource already has these values.'
      : 'The resource would not be valid with these values.';
  }
  if (reason === 'duplicate') return `Another resource already has this "${place.name}". Choose another value.`;
  if (reason === 'immutable') return `"${place.name}" cannot be changed.`;
  // Mongoose's stock messages name the stored path.
  const shown = place.mayQuote ? message?.replace(/\b[Pp]ath `[^`]*`/g, () => `"${place.name}"`) : undefined;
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
export function explainRejections(
  rejections: readonly Rejection[],
  rules: WriteRules,
  touched: ReadonlySet<BoundField>,
): ApiError[] {
  const errors = new Map<string, { error: ApiError; place: Located | undefined }>();
  for (const rejection of rejections) {
    if (errors.size >= MOST_ERRORS) break;
    const place = locate(rejection.path, rules, touched);
    const pointer = place?.pointer ?? '/data';
    if (!errors.has(pointer))
      errors.set(pointer, { error: failureAt(pointer, CODES[rejection.reason], detailOf(rejection, place)), place });
  }
  let told = [...errors.values()];
  // A compound key often holds a path, such as the tenant, that the caller has no say in.
  if (rejections.every(({ reason }) => reason === 'duplicate')) {
    const known = told.filter(({ place }) => place);
    told = [known.filter(({ place }) => place?.isWritable), known].find((some) => some.length > 0) ?? told;
  }
  return told.map(({ error }) => error);
}
