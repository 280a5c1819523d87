import type { BoundField } from '../declare/bound-field';
import type { RelationshipObject, ResourceObject } from '../declare/contract';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { Layout } from '../schema/visible-fields';
import type { Row } from '../store/row';
import { setValueAt, type Json, type Members } from '../util/json';
import { encodeSegment } from '../util/uri';

/** Where links point. */
export interface Links {
  /** The mount path or `baseUrl`, with no slash at its end. */
  readonly base: string;
  /** The router serves every resource's URLs, so they can be linked to. */
  readonly routed: boolean;
}

/** A record in a response. */
export interface Node {
  readonly type: ResourceType;
  readonly row: Row;
  /** The values of its custom accessors. */
  custom: Map<BoundField, Json> | undefined;
}

export type LinkageOf<Each extends Node> = (node: Each, relationship: Relationship) => RelationshipObject['data'];

export function resourceUrl(type: ResourceType, id: string, { base }: Links): string {
  return base + type.urlPrefix + encodeSegment(id);
}

export function relationshipLinks(url: string, relationship: Relationship): { self: string; related?: string } {
  const { self, related } = relationship.urlSuffixes;
  return related === undefined ? { self: url + self } : { self: url + self, related: url + related };
}

function valuesOf(fields: readonly BoundField[], { row, custom }: Node, base: string): Members {
  const values: Members = {};
  for (const field of fields) {
    const value = custom && field.kind === 'custom' ? (custom.get(field) ?? null) : field.read(row, base);
    if (field.segments.length === 1) values[field.name] = value;
    else setValueAt(values, field.segments, value);
  }
  return values;
}

/** Adds a relationship's declared links and meta. */
export function addExtras(object: RelationshipObject, { extras }: Relationship, row: Row, base: string): void {
  for (const extra of extras) setValueAt(object as Members, [extra.section, ...extra.segments], extra.read(row, base));
}

function renderRelationship(
  relationship: Relationship,
  node: Node,
  data: RelationshipObject['data'],
  url: string | undefined,
  base: string,
): RelationshipObject | undefined {
  const object: RelationshipObject = {};
  if (data !== undefined) object.data = data;
  // An inverse relationship tells of its targets alone, so it has no URL when they cannot be read.
  const isLinked = url !== undefined && !(relationship.isInverse && !relationship.target.allows('read'));
  if (isLinked) object.links = relationshipLinks(url, relationship);
  addExtras(object, relationship, node.row, base);
  return data !== undefined || isLinked || relationship.extras.length > 0 ? object : undefined;
}

export function renderResource<Each extends Node>(
  node: Each,
  layout: Layout,
  links: Links,
  linkageOf: LinkageOf<Each>,
): ResourceObject {
  const { type, row } = node;
  const resource: ResourceObject = { type: type.type, id: type.idOf(row) };
  const url = links.routed && type.allows('read') ? resourceUrl(type, resource.id, links) : undefined;
  if (layout.attributes.length > 0) resource.attributes = valuesOf(layout.attributes, node, links.base);
  for (const relationship of layout.relationships) {
    const object = renderRelationship(relationship, node, linkageOf(node, relationship), url, links.base);
    if (object) (resource.relationships ??= {})[relationship.name] = object;
  }
  if (url !== undefined) resource.links = { self: url };
  if (layout.links.length > 0) resource.links = { ...resource.links, ...valuesOf(layout.links, node, links.base) };
  if (layout.meta.length > 0) resource.meta = valuesOf(layout.meta, node, links.base);
  return resource;
}
