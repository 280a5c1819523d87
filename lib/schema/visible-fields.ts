import { withPart, type Shape } from '../store/shape';
import type { Needs } from '../store/store-queries';
import { isArray, isPlainObject, isWithin, type Json } from '../util/json';
import { isField, type BoundField } from '../declare/bound-field';
import { combineNeeds } from '../declare/field-sources';
import { memoized, remembered } from '../util/remembered';
import type { Relationship, ResourceType } from './resource-type';

/** The fields that a response shows of one type, and what they need loaded. */
export interface Layout extends Needs {
  readonly attributes: readonly BoundField[];
  readonly relationships: readonly Relationship[];
  readonly links: readonly BoundField[];
  readonly meta: readonly BoundField[];
  /** Those of the above that are read through callbacks. */
  readonly custom: readonly BoundField[];
  /** Those that are worked out for a whole response. */
  readonly gathered: readonly BoundField[];
}

/** The part of `inner`'s path below `outer`'s, when it lies strictly inside. */
export function pathBelow(inner: { path: string | undefined }, outer: BoundField): string[] | undefined {
  if (!inner.path || !outer.path || inner.path === outer.path || !isWithin(inner.path, outer.path)) return undefined;
  return inner.path.slice(outer.path.length + 1).split('.');
}

function without(value: Json, shape: Shape | undefined, [name = '', ...rest]: readonly string[]): Json {
  if (isArray(value)) return value.map((element) => without(element, shape?.element, [name, ...rest]));
  if (!isPlainObject(value) || !Object.hasOwn(value, name)) return value;
  const { [name]: inner, ...others } = value;
  const shown =
    rest.length === 0 ? others : { ...value, [name]: without(inner as Json, shape?.members?.get(name), rest) };
  // A group of paths shows as null when it is empty, which must not depend on the part that was taken out.
  return shape?.nested && Object.values(shown).every((member) => member === null) ? null : shown;
}

/** A path that one field withholds stays out of another field's object too. */
function withholding(field: BoundField, withheld: readonly BoundField[]): BoundField {
  return withheld.reduce((outer, inner) => {
    const below = pathBelow(inner, outer);
    if (!below) return outer;
    const shape = withPart(outer.shape, below, { hidden: true });
    return { ...outer, shape, read: (row, base) => without(outer.read(row, base), shape, below) };
  }, field);
}

/** One type, as the callers who can read the same fields see it. */
export class VisibleFields {
  /** The readable fields, by key. */
  readonly readable: ReadonlyMap<string, BoundField>;
  /** Every field by key, readable or not, but for those that a `view` handler dropped. */
  readonly fields: ReadonlyMap<string, BoundField>;
  readonly whole: Layout;
  /** The readable fields that a `readableWhere` can hide on some rows. */
  readonly ruled: readonly BoundField[];

  constructor(
    readonly type: ResourceType,
    private readonly unreadable: ReadonlySet<string>,
    private readonly dropped: ReadonlySet<string>,
  ) {
    // A count tells of its relationship, so it is withheld along with that.
    const isWithheld = ({ key, counted = key }: BoundField): boolean =>
      [key, counted].some((each) => unreadable.has(each) || dropped.has(each));
    const withheld = type.fields.filter(isWithheld);
    const kept = type.fields.filter(({ key }) => !dropped.has(key)).map((field) => withholding(field, withheld));
    this.fields = new Map(kept.map((field) => [field.key, field]));
    this.readable = new Map(kept.filter((field) => !isWithheld(field)).map((field) => [field.key, field]));
    this.whole = this.layOut([...this.readable.values()]);
    this.ruled = [...this.readable.values()].filter(({ readRules }) => readRules.length > 0);
  }

  /** The same on a row that hides these fields. */
  without(keys: readonly string[]): VisibleFields {
    return keys.length === 0 ? this : visibleFieldsOf(this.type, [...this.unreadable, ...keys], [...this.dropped]);
  }

  /** Those of `ruled` that a layout shows, on their own or inside another field's object. */
  ruledIn({ attributes, links, meta }: Layout): BoundField[] {
    const shown = [...attributes, ...links, ...meta];
    return this.ruled.filter((field) => shown.some((outer) => outer.key === field.key || pathBelow(field, outer)));
  }

  relationship(name: string): Relationship | undefined {
    return this.readable.has(name) ? this.type.relationships.get(name) : undefined;
  }

  /** The layout for a sparse fieldset. */
  layout(fieldset: readonly string[] | undefined): Layout {
    if (!fieldset) return this.whole;
    return this.layOut(
      [...this.readable.values()].filter((field) => !isField(field) || fieldset.includes(field.segments[0] as string)),
    );
  }

  private layOut(fields: readonly BoundField[]): Layout {
    const of = (section: string): BoundField[] => fields.filter((field) => field.section === section);
    const relationships = of('relationships').map(({ name }) => this.type.relationships.get(name) as Relationship);
    const extras = relationships.flatMap((relationship) => relationship.extras);
    const counted = fields.flatMap((field) => this.type.relationships.get(field.counted ?? '')?.field ?? []);
    return {
      ...combineNeeds([{ paths: [this.type.id.path], hydrate: false }, ...fields, ...extras, ...counted]),
      attributes: of('attributes'),
      relationships,
      links: of('links'),
      meta: of('meta'),
      custom: fields.filter(({ kind }) => kind === 'custom'),
      gathered: fields.filter(({ isGathered }) => isGathered),
    };
  }
}

const MOST_CACHED_SETS = 200;
const cachedSetsOf = memoized<ResourceType, Map<string, VisibleFields>>(() => new Map());

export function visibleFieldsOf(
  type: ResourceType,
  unreadable: readonly string[],
  dropped: readonly string[],
): VisibleFields {
  const fieldSets = cachedSetsOf(type);
  if (fieldSets.size >= MOST_CACHED_SETS) fieldSets.clear();
  const signature = `${unreadable.join(',')}|${dropped.join(',')}`;
  return remembered(fieldSets, signature, () => new VisibleFields(type, new Set(unreadable), new Set(dropped)));
}
