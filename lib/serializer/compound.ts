import { isArray, isPlainObject, own, sameJson } from '../util/json';
import { quote } from '../util/names';
import { remembered } from '../util/remembered';
import { linksOf } from './links-and-meta';
import { render, type Related } from './resource';
import type { Field } from './shape';
import type { Identifier, SerializedResource, SerializeOptions } from './types';

// A type holds no colon, so two resources never share a key.
const keyOf = ({ type, id }: Identifier): string => `${type}:${id}`;

/** Fills the missing and null parts of one copy of a value from another. Where both have a value, the first wins. */
function filled(first: unknown, second: unknown): unknown {
  if (first === undefined) return second;
  if (first === null || (isArray(first) && first.length === 0 && isArray(second))) return second ?? null;
  if (!isPlainObject(first) || !isPlainObject(second)) return first;
  const names = Object.keys({ ...first, ...second });
  return Object.fromEntries(names.map((name) => [name, filled(own(first, name), own(second, name))]));
}

const isEmpty = (linkage: unknown): boolean => linkage == null || (isArray(linkage) && linkage.length === 0);

/** Adds to `kept` what another copy of the same resource knows, and tells whether it gained linkage. */
function merge(kept: SerializedResource, other: SerializedResource): boolean {
  let gained = false;
  for (const [key, value] of Object.entries(other.attributes ?? {})) {
    if (own(kept.relationships, key)) continue;
    (kept.attributes ??= {})[key] = filled(own(kept.attributes, key), value) as typeof value;
  }
  for (const [key, relationship] of Object.entries(other.relationships ?? {})) {
    if (own(kept.attributes, key) !== undefined) continue;
    const earlier = own(kept.relationships, key);
    const { data } = relationship;
    const gains = isEmpty(earlier?.data) && !isEmpty(data);
    gained ||= gains;
    (kept.relationships ??= {})[key] = { ...relationship, ...earlier, ...(gains && { data }) };
  }
  if (other.links) kept.links = { ...other.links, ...kept.links };
  return gained;
}

/** The related records that the merged resource links to. A copy that lost the merge may have named others. */
function linkedFrom(resource: SerializedResource, related: Related[]): Related[] {
  const linkage = Object.values(resource.relationships ?? {}).flatMap(({ data }) => data ?? []);
  const keys = new Set(linkage.map(keyOf));
  return related.filter((source) => keys.has(keyOf(source)));
}

/**
 * Collects the resources of a document, each once. `jsonapi-serializer` is not used for this, because it never
 * ends on a cycle, repeats primary data in `included`, and merges copies by writing into the caller's objects.
 */
export class Compound {
  readonly primary: SerializedResource[] = [];
  private readonly resources = new Map<string, SerializedResource>();
  private readonly queue: Related[][] = [];
  private readonly rendered = new Map<Field, Map<string, Set<object>>>();

  constructor(private readonly options: SerializeOptions) {}

  addPrimary(resource: SerializedResource, related: Related[]): void {
    const twin = this.resources.get(keyOf(resource));
    if (twin && !sameJson(twin, resource)) {
      throw new TypeError(`Two different records of type ${quote(resource.type)} have the id ${quote(resource.id)}.`);
    }
    this.queue.push(related);
    if (twin) return;
    this.resources.set(keyOf(resource), resource);
    this.primary.push(resource);
  }

  /** Renders every record that the primary data refers to, at any depth. A queue avoids deep recursion. */
  include(): SerializedResource[] {
    for (const sources of this.queue) for (const source of sources) this.addRelated(source);
    return [...this.resources.values()].slice(this.primary.length);
  }

  private addRelated(source: Related): void {
    const { name, record, root, shape } = source;
    const copies = this.copiesOf(source);
    if (copies.has(record)) return;
    copies.add(record);

    const { resource, related } = render(source, this.options);
    const links = linksOf(shape.options.includedLinks, [root, record], `"includedLinks" of ${quote(name)}`);
    if (links) resource.links = links;
    const kept = this.resources.get(keyOf(source));
    if (!kept) {
      this.resources.set(keyOf(source), resource);
      this.queue.push(related);
    } else if (merge(kept, resource) || copies.size === 1) {
      // Follow a later copy only if it adds linkage, because a getter can make new copies without end.
      this.queue.push(linkedFrom(kept, related));
    }
  }

  /** The objects already rendered as this resource under these options. */
  private copiesOf(source: Related): Set<object> {
    const byKey = remembered(this.rendered, source.shape, () => new Map<string, Set<object>>());
    return remembered(byKey, keyOf(source), () => new Set());
  }
}
