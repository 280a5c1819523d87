import { checkOperation, type Access } from '../../access/access';
import type { RelationshipObject } from '../../declare/contract';
import { addExtras, relationshipLinks, resourceUrl } from '../../document/render';
import { parseLinkageWrite, type SentRelationship } from '../../document/request-document';
import { digest, linkageVersionOf } from '../../document/version';
import { failure } from '../../errors/catalogue';
import { readLinkage } from '../../read/linkage';
import { toOneReferences } from '../../read/members';
import { Presenter, UNSHAPED } from '../../read/presenter';
import {
  findOwner,
  loadTargets,
  rowSetOf,
  pageOfMixed,
  relationshipNotFound,
  visibleRelationship,
} from '../../read/related';
import type { Relationship } from '../../schema/resource-type';
import { own, sameJson } from '../../util/json';
import { didYouMean } from '../../util/names';
import { knowsOf } from '../../write/request-edits';
import type { Saved } from '../../write/save';
import { asRead, updateRecord } from '../../write/writes';
import { documentAnswer } from '../documents';
import { withIdempotency } from '../idempotency';
import { NO_CONTENT, type Answer } from '../reply';
import { bodyOf, checkQuery, open, selectedBy, typeOf, type RequestContext } from '../request-context';
import { allowedMethods, allowHeader, LINKAGE_ROUTE } from '../routes';
import { isLive, isWhole, listAnswer, singleAnswer } from './reads';
import { beginWrite, isAnswered, noContent, targetOf, writeOptions } from './write-steps';

const MODES: Readonly<Record<string, SentRelationship['mode']>> = { PATCH: 'replace', POST: 'add', DELETE: 'remove' };

/** The relationship that an endpoint names. Under the router the name is the client's, and may be no relationship's. */
function namedRelationship(context: RequestContext): { name: string; declared: Relationship | undefined } {
  const { operation, relationship = '', isRouted } = context.call.endpoint;
  const type = typeOf(context);
  const name = isRouted ? relationship : type.publicPath(relationship);
  const declared = type.relationships.get(name);
  if (declared || isRouted) return { name, declared };
  throw new TypeError(
    `${operation}() names "${name}", which is no relationship of "${type.type}".${didYouMean(name, type.relationships.keys())}`,
  );
}

export async function related(context: RequestContext): Promise<Answer> {
  const type = typeOf(context);
  checkOperation(type, 'read');
  const { name, declared } = namedRelationship(context);
  const [target = type, ...alternatives] =
    declared?.targets.toSorted((a, b) => Number(b.allows('read')) - Number(a.allows('read'))) ?? [];
  const answers = !declared?.many ? 'resource' : declared.isPolymorphic ? 'unordered' : 'collection';
  const request = await open(context, target, answers, alternatives);
  const { access } = request;
  const { many, isPolymorphic } = visibleRelationship(access, type, name);
  checkOperation(target, 'read');
  const plan = checkQuery(request);
  const owned = await findOwner(access, await selectedBy(request), name);
  if (many && !isPolymorphic) return listAnswer(request, rowSetOf(owned), plan);

  const presenter = new Presenter(access, plan, many || isLive(context));
  const page = many ? await pageOfMixed(access, owned, plan) : undefined;
  const references = page?.references ?? (await toOneReferences(access, owned.relationship, owned.row));
  const presented = await presenter.presentRecords(
    await loadTargets(access, presenter, references),
    !many && isWhole(plan),
  );
  return page ? documentAnswer(request, { ...presented, listing: page.listing }) : singleAnswer(request, presented);
}

async function getLinkage(context: RequestContext): Promise<Answer> {
  const type = typeOf(context);
  const { links } = context.caller;
  checkOperation(type, 'read');
  const { name, declared } = namedRelationship(context);
  const request = await open(context, type, declared?.isInverse && declared.many ? 'unordered' : 'resource');
  const { access } = request;
  const { isInverse, target } = visibleRelationship(access, type, name);
  if (isInverse) checkOperation(target, 'read');
  const plan = checkQuery(request);
  const count = context.options.count ?? true;
  const { relationship, row, ...content } = await readLinkage(access, await selectedBy(request), name, plan, count);
  const id = type.idOf(row);
  const version = linkageVersionOf(id, name, content.data);
  const object: RelationshipObject = links.routed
    ? { links: relationshipLinks(resourceUrl(relationship.owner, id, links), relationship) }
    : {};
  addExtras(object, relationship, row, links.base);
  const answer = await documentAnswer(request, { ...content, meta: object.meta, related: object.links?.related });
  return { ...answer, etag: `${version}.${digest(JSON.stringify(answer.document))}` };
}

/** The linkage that was stored, where it is not what the request asked for. JSON:API then wants it in the answer. */
async function unexpectedLinkage(
  access: Access,
  saved: Saved,
  name: string,
  { mode, linkage }: SentRelationship,
): Promise<RelationshipObject['data']> {
  const [relationship, expected] = [...saved.expected][0] ?? [];
  if (!relationship || !expected || !access.fieldsOf(saved.change.type).readable.has(name)) return undefined;
  const stored = relationship.keysOf(saved.change.row);
  const sentIds = [linkage ?? []].flat().map(({ id = '' }) => relationship.target.id.canonical(id) ?? id);
  const distinct = (keys: readonly string[]): string[] => [...new Set(keys)].sort();
  const hasRepeats = [stored, sentIds].some((all) => distinct(all).length < all.length);
  const isAsExpected =
    mode === 'replace' ? !hasRepeats && sameJson(stored, expected) : sameJson(distinct(stored), distinct(expected));
  if (isAsExpected) return undefined;

  const row = await asRead(access, saved);
  const [resource] = (await new Presenter(access, UNSHAPED).present(saved.change.type, row ? [row] : [])).data;
  const data = resource?.relationships?.[name]?.data;
  const shownIds = [data ?? []].flat().map(({ id }) => id);
  return mode === 'replace' && sameJson(shownIds, sentIds) ? undefined : data;
}

async function changeLinkage(context: RequestContext): Promise<Answer | undefined> {
  const type = typeOf(context);
  const { method } = context.call;
  const { name, declared } = namedRelationship(context);
  checkOperation(type, 'update');
  const outer = await beginWrite(context, 'nothing');
  const field = outer.access.fieldsOf(type).fields.get(name);
  if (!declared || !field || !knowsOf(outer.access, type, field, false))
    throw relationshipNotFound(outer.access, type, name);
  const mode = own(MODES, method);
  if (!mode || (mode !== 'replace' && !declared.many)) {
    const headers = { Allow: allowHeader(allowedMethods(LINKAGE_ROUTE, type, declared)) };
    if (method === 'OPTIONS') return { ...NO_CONTENT, headers };
    throw failure('method_not_allowed', `The relationship "${name}" has no ${method}. Use PATCH to replace it.`, {
      headers,
    });
  }
  const sent = parseLinkageWrite((await bodyOf(outer)).document, name, mode);
  return withIdempotency(outer, async (request) => {
    const { access } = request;
    const saved = await updateRecord(access, await targetOf(request), sent, writeOptions(request, name));
    if (isAnswered(request)) return undefined;
    request.progress.receipt = NO_CONTENT;
    const data = await unexpectedLinkage(access, saved, name, sent.relationships.get(name) as SentRelationship);
    return data === undefined ? noContent(request) : documentAnswer(request, { data });
  });
}

export const relationship = (context: RequestContext): Promise<Answer | undefined> =>
  context.call.method === 'GET' ? getLinkage(context) : changeLinkage(context);
