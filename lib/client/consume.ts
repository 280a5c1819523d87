import { DocumentError } from './document-error';
import { isArray, isObject, put, type Members } from './members';
import type { Collection, ErrorObject, LinksAndMeta, Resource } from './types';

type Identified = Members & { type: string; id: string };

function isIdentified(value: unknown): value is Identified {
  return isObject(value) && typeof value.type === 'string' && typeof value.id === 'string';
}

const BUILT_IN = new Set(['type', 'id', 'links', 'meta', 'relationships', 'top']);

/** A field named like a built-in property gets a `$` in front. No valid field name starts with `$`. */
export const propertyFor = (field: string): string => (BUILT_IN.has(field) ? `$${field}` : field);

const invalid = (problem: string): TypeError => new TypeError(`Not a JSON:API document: ${problem}.`);

function copyLinksAndMeta(source: Members, target: Members): LinksAndMeta {
  if (source.links !== undefined) target.links = source.links;
  if (source.meta !== undefined) target.meta = source.meta;
  return target;
}

function invalidIn(source: Identified, member: string, problem: string): TypeError {
  return invalid(`"${member}" of ${source.type} ${JSON.stringify(source.id)} ${problem}`);
}

/** The resources of one document. All are added first and linked afterwards, so a long chain needs no recursion. */
class Graph {
  private readonly byType = new Map<string, Map<string, Members>>();
  private readonly unlinked: { source: Identified; resource: Members }[] = [];

  constructor(private readonly top: LinksAndMeta) {}

  /** Adds a resource object found at `member`, or at `index` within it. */
  add(source: unknown, member: string, index?: number): Members {
    if (!isIdentified(source)) {
      throw invalid(`/${member}${index === undefined ? '' : `/${index}`} needs a "type" and an "id", both strings`);
    }
    const resource = this.resourceFor(source);
    const { attributes } = source;
    if (isObject(attributes)) {
      for (const name of Object.keys(attributes)) put(resource, propertyFor(name), attributes[name]);
    } else if (attributes != null) {
      throw invalidIn(source, 'attributes', 'must be an object');
    }
    copyLinksAndMeta(source, resource);
    if (source.relationships != null) this.unlinked.push({ source, resource });
    return resource;
  }

  /** Turns the linkage of every added resource into references. */
  link(): void {
    for (const { source, resource } of this.unlinked) {
      const { relationships } = source;
      if (!isObject(relationships)) throw invalidIn(source, 'relationships', 'must be an object');
      const described = (resource.relationships ??= {}) as Members;
      for (const name of Object.keys(relationships)) {
        const relationship = relationships[name];
        if (!isObject(relationship)) {
          // The specification has processors ignore @-members, which may hold anything.
          if (name.startsWith('@')) continue;
          throw invalidIn(source, name, 'must be a relationship object');
        }
        put(described, name, copyLinksAndMeta(relationship, {}));
        const { data } = relationship;
        if (data === undefined) continue;
        const related = isArray(data)
          ? data.map((identifier) => this.resolve(identifier, source, name))
          : data === null
            ? null
            : this.resolve(data, source, name);
        put(resource, propertyFor(name), related);
      }
    }
  }

  /** One object for each type and id. At a relationship URL, `data` and `included` both name the same resource. */
  private resourceFor({ type, id }: Identified): Members {
    let byId = this.byType.get(type);
    if (byId === undefined) this.byType.set(type, (byId = new Map<string, Members>()));
    let resource = byId.get(id);
    if (resource === undefined) byId.set(id, (resource = { type, id, top: this.top }));
    return resource;
  }

  private resolve(identifier: unknown, owner: Identified, name: string): Members {
    if (!isIdentified(identifier)) {
      throw invalidIn(owner, name, 'holds an identifier that needs a "type" and an "id", both strings');
    }
    const { type, id, meta } = identifier;
    return this.byType.get(type)?.get(id) ?? (meta === undefined ? { type, id } : { type, id, meta });
  }
}

/**
 * Returns the primary data of a response document, with attributes and related resources as plain properties.
 * `Data` states what you expect and is not checked. The document is left unchanged.
 *
 * @throws DocumentError if the document holds `errors`.
 * @throws TypeError if it is no JSON:API document.
 */
export function consume<Data = Resource | Collection | null>(document: unknown): Data {
  if (typeof document === 'string') throw new TypeError('consume() takes an object. Use parse() for JSON text.');
  if (!isObject(document)) throw invalid('the top level must be an object');
  const { data, errors, included } = document;
  const top = copyLinksAndMeta(document, {});
  if (errors != null) {
    if (!isArray(errors)) throw invalid('"errors" must be an array');
    throw new DocumentError(errors as ErrorObject[], top);
  }
  if (data === undefined && top.meta === undefined) throw invalid('it has none of "data", "errors" and "meta"');
  if (included != null && !isArray(included)) throw invalid('"included" must be an array');
  if (data == null) return null as Data;

  const graph = new Graph(top);
  const primary = isArray(data) ? data.map((item, index) => graph.add(item, 'data', index)) : graph.add(data, 'data');
  included?.forEach((item, index) => graph.add(item, 'included', index));
  graph.link();
  // Not enumerable, so the list still compares and iterates as a plain array.
  if (isArray(primary)) Object.defineProperty(primary, 'top', { value: top });
  return primary as Data;
}

/**
 * Does what {@link consume} does, from JSON text.
 *
 * @throws SyntaxError if the text is not JSON.
 */
export function parse<Data = Resource | Collection | null>(json: string): Data {
  if (typeof json !== 'string') throw new TypeError('parse() takes JSON text. Use consume() for an object.');
  return consume<Data>(JSON.parse(json));
}
