import type { Access } from '../access/access';
import type { BoundField } from '../declare/bound-field';
import type { ResourceObject } from '../declare/contract';
import { versionOf } from '../document/version';
import { Presenter, UNSHAPED } from '../read/presenter';
import { findOne, narrowedOne, targetById } from '../read/target';
import type { ResourceType } from '../schema/resource-type';
import { pathBelow } from '../schema/visible-fields';
import type { ReplayRecord } from '../store/replay-log';
import { isArray, valueAt } from '../util/json';
import { groupedBy } from '../util/remembered';
import type { Answer } from './reply';

/** Well under MongoDB's 16 MB for a record, even for text that takes three bytes a character. */
const MOST_KEPT_CHARACTERS = 1_000_000;

type StoredAnswer = Pick<ReplayRecord, 'status' | 'location' | 'etag' | 'mediaType' | 'body' | 'outline'>;

interface WriteDocument {
  jsonapi?: object;
  data?: ResourceObject | ResourceObject[] | null;
  included?: ResourceObject[];
  'atomic:results'?: { data?: ResourceObject }[];
}

const identifierOf = ({ type, id }: ResourceObject): ResourceObject => ({ type, id });

function outlineOf({ jsonapi, data, included, 'atomic:results': results }: WriteDocument): object {
  return {
    jsonapi,
    data: Array.isArray(data) ? undefined : data && identifierOf(data),
    included: included && [],
    'atomic:results': results?.map((result) => ({ data: result.data && identifierOf(result.data) })),
    meta: { incomplete: true },
  };
}

export function toStored({ status, headers, etag, mediaType, document }: Answer): StoredAnswer {
  const body = document && JSON.stringify(document);
  return {
    status,
    location: headers?.Location ?? null,
    etag: etag ?? null,
    mediaType: mediaType ?? null,
    body: body !== undefined && body.length <= MOST_KEPT_CHARACTERS ? body : null,
    outline: document ? JSON.stringify(outlineOf(document)) : null,
  };
}

const placeOf = ({ section, segments }: BoundField): string[] => [section, ...segments];

/** Where a resource object can hold a field's value: under its own name, and inside the objects of other fields. */
function placesOf(field: BoundField, { fields }: ResourceType): string[][] {
  return fields.flatMap((outer) => {
    const below = outer === field ? [] : pathBelow(field, outer);
    return below ? [[...placeOf(outer), ...below]] : [];
  });
}

function holds(value: unknown, [name, ...rest]: readonly string[]): boolean {
  if (name === undefined) return value !== undefined;
  return isArray(value)
    ? value.some((element) => holds(element, [name, ...rest]))
    : holds(valueAt(value, [name]), rest);
}

/** How a read would render these resources now, by id. Those that it would not find are missing. */
async function renderedNow(
  access: Access,
  type: ResourceType,
  sent: readonly ResourceObject[],
): Promise<Map<string, ResourceObject>> {
  const presenter = new Presenter(access, UNSHAPED);
  const { paths, hydrate } = presenter.needsOf(type);
  const ids = new Set(sent.map(({ id }) => id));
  const { rows } = await access.find(type, { filter: type.id.holdsOneOf(ids), paths, hydrate, limit: ids.size });
  const rendered = await presenter.renderPlain(rows.map((row) => presenter.cache.add(type, row)));
  return new Map(rendered.map((resource) => [resource.id, resource]));
}

function showsAllOf(type: ResourceType, then: ResourceObject, now: ResourceObject | undefined): boolean {
  const wasShown = (field: BoundField): boolean => placesOf(field, type).some((place) => holds(then, place));
  return now !== undefined && type.fields.every((field) => holds(now, placeOf(field)) || !wasShown(field));
}

const isIdentifier = ({ attributes, relationships, meta, links }: ResourceObject): boolean =>
  !(attributes ?? relationships ?? meta ?? links);

/** The resources and the linkage of a document, by type. A primary identifier is left out, since the outline shows it too. */
function contentsOf({ data, included, 'atomic:results': results }: WriteDocument): Map<string, ResourceObject[]> {
  const resources = [data, included, results?.map((result) => result.data)].flat().filter((each) => !!each);
  const whole = resources.filter((resource) => !isIdentifier(resource));
  const linkage = whole.flatMap(({ relationships = {} }) =>
    Object.values(relationships).flatMap((each) => each.data ?? []),
  );
  return groupedBy([...whole, ...linkage, ...(Array.isArray(data) ? data : [])], ({ type }) => type);
}

/** Whether a primary resource still passes what the transaction filters say of the primary data. */
async function passesFilters(access: Access, { id }: ResourceObject): Promise<boolean> {
  const { type } = access.request;
  const plain = targetById(type, id);
  const target = await narrowedOne(access, plain);
  return target === plain || (await findOne(access, target, { paths: [type.id.path] })) !== undefined;
}

/** Whether a read would still show the caller all that a document holds. */
async function isStillShown(document: WriteDocument, accessTo: (type?: ResourceType) => Access): Promise<boolean> {
  const primary = new Set([document.data, ...(document['atomic:results'] ?? []).map(({ data }) => data)]);
  for (const [name, all] of contentsOf(document)) {
    const type = accessTo().request.type.registry.byType.get(name);
    if (!type) return false;
    const access = accessTo(type);
    const sent = (await access.showsAsStored(type)) ? all.filter((each) => !isIdentifier(each)) : all;
    const now = sent.length > 0 ? await renderedNow(access, type, sent) : undefined;
    if (!sent.every((then) => showsAllOf(type, then, now?.get(then.id)))) return false;
    for (const each of all) if (primary.has(each) && !(await passesFilters(access, each))) return false;
  }
  return true;
}

/** The version of a sparse answer covers fields that the answer does not hold, which may have been hidden since. */
async function isEtagSafe(etag: string, { data }: WriteDocument, access: Access): Promise<boolean> {
  if (!data || Array.isArray(data) || !access.request.parameters.has('fields')) return true;
  const type = access.request.type.registry.byType.get(data.type);
  const now = type && (await renderedNow(access, type, [data])).get(data.id);
  if (!now) return false;
  const hidesNothing = type.fields.every((field) => field.readable === false || holds(now, placeOf(field)));
  return hidesNothing || etag.startsWith(versionOf(now, access.fieldsOf(type).whole));
}

/** The stored answer, or its outline where the caller may no longer see all of it. */
export async function replayed(stored: StoredAnswer, accessTo: (type?: ResourceType) => Access): Promise<Answer> {
  const { status, location, etag, mediaType, body, outline } = stored;
  const answer = {
    status,
    mediaType: mediaType ?? undefined,
    headers: location === null ? undefined : { Location: location },
  };
  const document = body === null ? undefined : (JSON.parse(body) as WriteDocument);
  if (document && (await isStillShown(document, accessTo)))
    return { ...answer, document, etag: etag && (await isEtagSafe(etag, document, accessTo())) ? etag : undefined };
  return outline === null ? answer : { ...answer, document: JSON.parse(outline) as object };
}
