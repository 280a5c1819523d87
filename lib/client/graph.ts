import { copyLinksAndMeta, invalid, isArray, isObject, put, type Members } from './members';
import type { LinksAndMeta } from './types';

type Identified = Members & { type: string; id: string };

function isIdentified(value: unknown): value is Identified {
  return isObject(value) && typeof value.type === 'string' && typeof value.id === 'string';
}

/** A field named like a built-in property gets a `$` in front. No valid field name starts with `$`. */
export function propertyFor(field: string): string {
  switch (field) {
    case 'type':
    case 'id':
    case 'links':
    case 'meta':
    case 'relationships':
    case 'top':
      return `$${field}`;
    default:
      return field;
  }
}

function invalidIn(source: Identified, member: string, problem: string): TypeError {
  return invalid(`"${member}" of ${source.type} ${JSON.stringify(source.id)} ${problem}`);
}

/** The resources of one document. All are added first and linked afterwards, so a long chain needs no recursion. */
export class Graph {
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
