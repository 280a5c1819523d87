// What one audience can read and write of each type, as data. OpenAPI and the client module are both printed from it.
import type { BoundField } from '../declare/bound-field';
import type { Action } from '../declare/declaration';
import type { TypeOperation } from '../declare/operations';
import { fieldPolicies } from '../schema/field-policies';
import type { Relationship, ResourceType } from '../schema/resource-type';
import { pathBelow, type VisibleFields } from '../schema/visible-fields';
import { withPart, type Shape } from '../store/shape';
import { isWithin, type Json } from '../util/json';
import { groupedBy, remembered } from '../util/remembered';
import type { Audience } from './audience';
import { Components } from './values/components';
import { addForeignSchema, jsonSchemaOf } from './values/foreign-schemas';
import { extended, type Schema } from './values/schema';
import { exampleOf, isNeeded, isPresent, ValueSchemas, withGivenPart } from './values/value-schemas';

/** A field, as a response shows it or a write takes it. */
export interface DescribedField {
  /** Its name, split where it is nested. */
  readonly segments: readonly string[];
  /** Its value and its notes. A relationship has only the notes. */
  readonly schema: Schema;
  /** A rule can withhold it from a response, or close it to a write. */
  readonly isRuled: boolean;
}

export interface WritableField extends DescribedField {
  /** Its path must be given a value, through this field or another. */
  readonly isNeeded: boolean;
  /** No other field can give that value. */
  readonly isRequired: boolean;
  readonly example: Json;
  readonly relationship: Relationship | undefined;
}

/** The kind of request that a resource object is sent in. */
export interface Write {
  readonly action: 'create' | 'update' | 'assign';
  /** The stored paths that the route's selector fills in. */
  readonly seeded?: readonly string[];
  /** An update by filter, which names no id. */
  readonly isBulk?: boolean;
}

const DISTANCE: DescribedField = {
  segments: ['distance'],
  schema: { type: 'number', description: 'Metres from the centre of `=near=`.' },
  isRuled: true,
};
const ETAG: DescribedField = {
  segments: ['etag'],
  schema: { type: 'string', description: 'For `If-Match`. It is sent in lists and live events.' },
  isRuled: true,
};
const ABSENT = 'Absent from the resources on which the caller may not read it.';

/** What a field's options say of it, with further remarks. */
export function notesOn(
  { options: { deprecated, description } }: BoundField,
  remarks: unknown[] = [],
  separator = '\n\n',
): Schema {
  const text = [deprecated !== true && deprecated, description, ...remarks].filter(Boolean).join(separator);
  return { ...(text && { description: text }), ...(deprecated && { deprecated: true }) };
}

/** Whether some caller may do this. An operation that is on, but whose scope is `false`, is left out of descriptions. */
export const offers = (type: ResourceType, action: Action): boolean => type.operations[action].isOffered;

/** The types that the rows of these collections can have. */
export const withSubtypes = (types: readonly ResourceType[]): ResourceType[] => [
  ...new Set(types.flatMap(({ family }) => family)),
];

export const readableOf = (types: readonly ResourceType[]): ResourceType[] =>
  withSubtypes(types).filter((type) => type.allows('read'));

/** Groups fields by the first segment of their names, and takes that segment off each field. */
export function byFirstName<Field extends Pick<DescribedField, 'segments'>>(
  fields: readonly Field[],
): [name: string, inner: [Field, ...Field[]]][] {
  const withoutFirst = (field: Field): Field => ({ ...field, segments: field.segments.slice(1) });
  const groups = groupedBy(fields, ({ segments }) => segments[0]);
  return Array.from(groups, ([name, inner]) => [name, inner.map(withoutFirst)]) as [string, [Field, ...Field[]]][];
}

/** A required path inside an optional subdocument is absent along with it. */
function isInOptionalObject({ store }: ResourceType, { path }: BoundField): boolean {
  const around = path === undefined ? [] : (store.trail(path)?.slice(0, -1) ?? []);
  return around.some(({ nested, required }) => !nested && !required);
}

export const isNullable = (type: ResourceType, field: BoundField): boolean =>
  field.options.nullable !== false && (!isPresent(field.shape) || isInOptionalObject(type, field));

function needsValue(type: ResourceType, field: BoundField, shape: Shape, { action, seeded = [] }: Write): boolean {
  const { path, options } = field;
  if (action !== 'create' || (path !== undefined && seeded.some((each) => isWithin(path, each)))) return false;
  return options.nullable === false || (isNeeded(shape) && !isInOptionalObject(type, field));
}

/** Whether a write to one field also sets the path of another. A polymorphic relationship sets the name of its model. */
const covers = (outer: BoundField, { key, path }: BoundField): boolean =>
  outer.key !== key &&
  path !== undefined &&
  (path === outer.modelPath || (outer.path !== undefined && isWithin(path, outer.path)));

/** The paths of those fields that lie inside this one. */
const partsIn = (outer: BoundField, fields: readonly BoundField[]): string[][] =>
  fields.map((inner) => pathBelow(inner, outer)).filter((below) => below !== undefined);

export class Description {
  private readonly shownValues: ValueSchemas;
  private readonly sentValues: ValueSchemas;
  private readonly writes = new Map<VisibleFields, Map<string, WritableField[]>>();

  constructor(
    private readonly audience: Audience,
    /** The named schemas that values refer to. */
    readonly components = new Components(),
  ) {
    this.shownValues = new ValueSchemas(components, 'shown');
    this.sentValues = new ValueSchemas(components, audience.isAnyone ? 'accepted' : 'plain');
  }

  /** Readable attributes, links or meta, as a response shows them. */
  shown(type: ResourceType, fields: readonly BoundField[]): DescribedField[] {
    const ruled = type.fields.filter((field) => this.mayBeWithheld(field));
    return fields.map((field) => {
      // A rule also withholds its path from the objects of other fields, where that part is then optional.
      const shape = partsIn(field, ruled).reduce(
        (outer, below) => withPart(outer, below, { closed: true }),
        field.shape,
      );
      const value = this.shownValues.ofField(field, shape, `${type.name} ${field.name}`, isNullable(type, field));
      return {
        segments: field.segments,
        schema: extended(value, notesOn(field, [field.readRules.length > 0 && ABSENT])),
        // A Count is withheld along with its relationship.
        isRuled: ruled.some(({ key }) => key === field.key || key === field.counted),
      };
    });
  }

  /** The members of a resource's `meta`. */
  meta(visible: VisibleFields): DescribedField[] {
    const declared = [...this.shown(visible.type, visible.whole.meta), ...(visible.type.options.etags ? [ETAG] : [])];
    const hasPlace = Object.values(fieldPolicies(visible)).some(({ model }) => model?.operators.includes('=near='));
    return hasPlace && !visible.readable.has('meta.distance') ? [DISTANCE, ...declared] : declared;
  }

  mayBeWithheld({ readable, readRules }: BoundField): boolean {
    return readRules.length > 0 || (this.audience.isAnyone && typeof readable === 'function');
  }

  /** The attributes and relationships that a write takes. */
  writable(visible: VisibleFields, write: Write): WritableField[] {
    const byWrite = remembered(this.writes, visible, () => new Map<string, WritableField[]>());
    return remembered(byWrite, [write.action, ...(write.seeded ?? [])].join(), () => {
      const open = this.openFields(visible, write);
      // An object can be sent without a part that has a field of its own, or that a read may have left out.
      const isApart = (field: BoundField): boolean =>
        (open.includes(field) && !field.isEmbedded) || this.mayBeWithheld(field);
      const apart = visible.type.fields.filter(isApart);
      return open.map((field) => {
        const shape = partsIn(field, apart).reduce(withGivenPart, field.shape);
        const isCovered = field.options.nullable !== false && open.some((other) => covers(other, field));
        return {
          segments: field.segments,
          schema: this.sentValue(visible, field, shape, write),
          isRuled: field.writeRules.length > 0 || typeof field.writable === 'function',
          isNeeded: needsValue(visible.type, field, field.shape, write),
          isRequired: needsValue(visible.type, field, shape, write) && !isCovered,
          example: exampleOf(field.shape),
          relationship: visible.type.relationships.get(field.key),
        };
      });
    });
  }

  needsId(visible: VisibleFields, write: Write): boolean {
    const { store, id, options } = visible.type;
    if (write.action !== 'create') return write.action === 'update' && !write.isBulk;
    const isGiven =
      write.seeded?.includes(id.path) || this.openFields(visible, write).some(({ path }) => path === id.path);
    return options.clientIds === true && !isGiven && !store.trail(id.path)?.at(-1)?.hasDefault;
  }

  /** The relationships that can be changed once a resource exists. */
  changeable(visible: VisibleFields): Relationship[] {
    const fields = offers(visible.type, 'update') ? this.openFields(visible, { action: 'update' }) : [];
    return fields.flatMap(({ key }) => visible.type.relationships.get(key) ?? []);
  }

  /** What an action takes or gives, as a component of this name. Undefined where it declares no such schema. */
  ofAction(action: TypeOperation, side: 'input' | 'output', name: string): Schema | undefined {
    const validator = action[side];
    return validator && addForeignSchema(this.components, name, jsonSchemaOf(validator, side));
  }

  private sentValue({ type, readable }: VisibleFields, field: BoundField, shape: Shape, { action }: Write): Schema {
    const isReadable = readable.has(field.key);
    // Without a setter, a getter's own form is taken only as an unchanged value.
    const refusesShown = shape.hasGetter && !shape.hasSetter && !(action === 'update' && isReadable);
    const sent = refusesShown ? { ...shape, hasGetter: false } : shape;
    const value =
      field.section === 'attributes'
        ? this.sentValues.ofField(field, sent, `${type.name} ${field.name}`, isNullable(type, field))
        : {};
    // Code generators treat a field with a `default` as required, so the default goes in the description.
    const initial = action === 'create' && isReadable ? shape.default : undefined;
    const byDefault = initial !== undefined && `\`${JSON.stringify(initial)}\` by default.`;
    const notes = notesOn(field, [field.options.description === undefined && value.description, byDefault], ' ');
    return extended(value, { description: undefined }, notes, { writeOnly: isReadable ? undefined : true });
  }

  private openFields({ fields }: VisibleFields, { action }: Write): BoundField[] {
    return [...fields.values()].filter((field) => this.audience.canWrite(field, action !== 'update'));
  }
}
