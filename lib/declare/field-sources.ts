import type { Row } from '../store/row';
import { ANY_JSON, type Shape } from '../store/shape';
import type { Store } from '../store/store';
import type { Needs } from '../store/store-queries';
import { toJson } from '../store/to-json';
import { copyDeep, parentsOf, type Json } from '../util/json';
import { didYouMean } from '../util/names';
import { encodeSegment, toUriReference } from '../util/uri';
import { Accessor, Computed, Const, fillIn, Property, Template } from './accessors';
import { Batched, Count } from './gathered';

/** Where a field's value comes from, prepared once. */
export interface FieldSource extends Needs {
  /** `custom` fields are read and written through their accessor's callbacks. */
  readonly kind: 'stored' | 'constant' | 'derived' | 'custom';
  readonly path: string | undefined;
  readonly shape: Shape;
  /** `base` goes before a link that starts with a slash. */
  readonly read: (row: Row, base: string) => Json;
  /** It is worked out for a whole response, and `read` gives null. A body cannot set it, and `If-Match` ignores it. */
  readonly isGathered?: true;
  /** For a relationship on a `refPath`: the path that holds the target's model name. */
  readonly modelPath?: string;
  /** A relationship's references lie in the elements of an array of subdocuments, and are written only through that array. */
  readonly isEmbedded?: boolean;
}

/** A declared path, as its store knows it. */
interface CheckedPath {
  /** The real path, where an alias was declared. */
  readonly path: string;
  readonly trail: readonly Shape[];
  readonly shape: Shape;
  readonly isInArray: boolean;
}

/** A source that loads nothing and reads null. The other sources say how they differ from it. */
export const EMPTY_SOURCE: FieldSource = {
  kind: 'derived',
  path: undefined,
  shape: ANY_JSON,
  paths: [],
  hydrate: false,
  read: () => null,
};

const TEXT: Shape = { kind: 'string' };
const COUNT: Shape = { kind: 'int', minimum: 0, required: true };

export function combineNeeds(all: readonly Needs[]): Needs {
  const paths = all.some((needs) => needs.paths === 'visible')
    ? 'visible'
    : [...new Set(all.flatMap((needs) => needs.paths))];
  return { paths, hydrate: all.some((needs) => needs.hydrate) };
}

function pathNames(shape: Shape, prefix = '', depth = 3): string[] {
  const members = depth === 0 ? [] : [...(shape.members ?? [])];
  return members.flatMap(([name, member]) => [prefix + name, ...pathNames(member, `${prefix}${name}.`, depth - 1)]);
}

/** Throws when the store has no such path. */
export function checkedPath(store: Store, declared: string, owner: string): CheckedPath {
  const path = store.unalias(declared);
  const trail = store.trail(path);
  if (!trail) {
    const hint = didYouMean(path, pathNames(store.root));
    throw new TypeError(`${owner} names the path "${path}", which ${store.name} does not have.${hint}`);
  }
  const isInArray = trail.some(({ kind }, index) => kind === 'array' && index < trail.length - 1);
  return { path, trail, shape: trail.at(-1) as Shape, isInArray };
}

/** A path as one value, with the rules of the objects around it. */
export function storedSource(store: Store, declared: string, owner: string): FieldSource & { path: string } {
  const { path, trail, shape, isInArray } = checkedPath(store, declared, owner);
  if (isInArray)
    throw new TypeError(`${owner} names "${path}", which lies inside an array. Expose the array, or use Computed.`);
  const [hasGetter, immutable] = [trail.some((step) => step.hasGetter), trail.some((step) => step.immutable)];
  return { kind: 'stored', path, shape: { ...shape, hasGetter, immutable }, ...store.reader(path) };
}

/** A path that is only named in order to hide it. It is never read, so it may lie inside an array. */
export function hiddenSource(store: Store, declared: string, owner: string): FieldSource {
  const { path, shape, isInArray } = checkedPath(store, declared, owner);
  // An index would hide the path in one element only, which reads and writes cannot tell apart.
  const isInEachElement = isInArray && !/\.\d+(\.|$)/.test(path);
  return isInEachElement ? { ...EMPTY_SOURCE, kind: 'stored', path, shape } : storedSource(store, path, owner);
}

/** Custom code gets a document, which needs the whole array when a path lies inside one. */
function documentNeeds(store: Store, accessor: Accessor<string, never>, owner: string): Needs {
  const namesPaths = accessor.visitProperties !== Accessor.prototype.visitProperties;
  const all: Needs[] = [{ paths: namesPaths ? [] : 'visible', hydrate: true }];
  accessor.visitProperties((declared) => {
    const { path } = checkedPath(store, declared, owner);
    const array = parentsOf(path).find((parent) => store.trail(parent)?.at(-1)?.kind === 'array');
    all.push(store.reader(array ?? path, true));
  });
  return combineNeeds(all);
}

function templateSource(store: Store, { parts }: Template, isLink: boolean, owner: string): FieldSource {
  const sources = parts.map((part, index) => (index % 2 === 1 ? storedSource(store, part, owner) : undefined));
  const isBare = parts.length === 3 && parts[0] === '' && parts[2] === '';
  const encode = !isLink ? String : isBare ? toUriReference : encodeSegment;
  const isRooted = isLink && /^\/(?!\/)/.test(parts[0] as string);
  const read = (row: Row, base: string): Json => {
    const text = fillIn(parts, (index) => sources[index]?.read(row, base), encode);
    return isRooted && text !== null ? base + text : text;
  };
  return { ...EMPTY_SOURCE, shape: TEXT, read, ...combineNeeds(sources.filter((source) => source !== undefined)) };
}

/** A subclass that overrides a method is custom, whatever it extends. */
function isBuiltIn<Kind extends Accessor<string, never>>(
  accessor: unknown,
  { prototype }: { prototype: Kind },
): accessor is Kind {
  const isInherited = (method: 'serialize' | 'deserialize'): boolean =>
    (accessor as Kind)[method] === prototype[method];
  return (
    Object.prototype.isPrototypeOf.call(prototype, accessor as object) &&
    isInherited('serialize') &&
    isInherited('deserialize')
  );
}

export const canDeserialize = (accessor: Accessor<string, never>): boolean =>
  accessor.deserialize !== Accessor.prototype.deserialize;

export function sourceOf(store: Store, accessor: Accessor<string, never>, isLink: boolean, owner: string): FieldSource {
  if (isBuiltIn<Property>(accessor, Property)) return storedSource(store, accessor.path, owner);
  const other: unknown = accessor;
  if (isBuiltIn<Template>(other, Template)) return templateSource(store, other, isLink, owner);
  if (isBuiltIn(other, Const)) {
    const value = toJson(other.value);
    return { ...EMPTY_SOURCE, kind: 'constant', read: () => copyDeep(value) };
  }
  if (accessor instanceof Count) return { ...EMPTY_SOURCE, shape: COUNT, isGathered: true };
  const onDocument = { ...EMPTY_SOURCE, ...documentNeeds(store, accessor, owner) };
  if (accessor instanceof Batched) return { ...onDocument, isGathered: true };
  if (!isBuiltIn<Computed>(other, Computed)) return { ...onDocument, kind: 'custom' };
  const read = (row: Row): Json => {
    const value = other.compute(store.documentOf(row) as never);
    if (!(value instanceof Promise)) return toJson(value);
    value.catch(() => undefined);
    throw new TypeError(
      `${owner} gave a promise, but Computed is synchronous. Subclass Accessor for work that waits, or use Batched.`,
    );
  };
  return { ...onDocument, read };
}
