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
  membersOf,
  pageOfMixed,
  relationshipNotFound,
  visibleRelationship,
} from '../../read/related';
import { resolveChain } from '../../read/target';
import type { Relationship } from '../../schema/resource-type';
import { own, sameJson } from '../../util/json';
import { didYouMean } from '../../util/names';
import { canWrite } from '../../write/request-edits';
import type { Saved } from '../../write/save';
import { asRead, updateRecord } from '../../write/writes';
import { documentAnswer, emptyAnswer } from '../documents';
import { withIdempotency } from '../idempotency';
import { NO_CONTENT, type Answer } from '../reply';
import { bodyOf, checkQuery, open, typeOf, type RequestContext } from '../request-context';
import { allowedMethods, allowHeader, LINKAGE_ROUTE } from '../routes';
import { isLive, isWhole, listAnswer, singleAnswer } from './reads';
import { beginWrite, isAnswered, targetOf, writeOptions } from './write-steps';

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
  const access = await open(context, target, answers, alternatives);
  const { many, isPolymorphic } = visibleRelationship(access, type, name);
  checkOperation(target, 'read');
  const plan = checkQuery(context, access);
  const owned = await findOwner(access, await resolveChain(access, context.call.endpoint.links), name);
  if (many && !isPolymorphic) return listAnswer(context, access, membersOf(owned), plan);

  const presenter = new Presenter(access, plan, many || isLive(context));
  const page = many ? await pageOfMixed(access, owned, plan) : undefined;
  const references = page?.references ?? (await toOneReferences(access, owned.relationship, owned.row));
  const presented = await presenter.presentRecords(
    await loadTargets(access, presenter, references),
    !many && isWhole(plan),
  );
  return page
    ? documentAnswer(context, access, { ...presented, listing: page.listing })
    : singleAnswer(context, access, presented);
}

async function getLinkage(context: RequestContext): Promise<Answer> {
  const type = typeOf(context);
  const { links } = context.caller;
  checkOperation(type, 'read');
  const { name, declared } = namedRelationship(context);
  const access = await open(context, type, declared?.isInverse && declared.many ? 'unordered' : 'resource');
  const { isInverse, target } = visibleRelationship(access, type, name);
  if (isInverse) checkOperation(target, 'read');
  const plan = checkQuery(context, access);
  const owner = await resolveChain(access, context.call.endpoint.links);
  const { relationship, row, data, included, listing } = await readLinkage(
    access,
    owner,
    name,
    plan,
    context.options.count ?? true,
  );
  const id = type.idOf(row);
  const version = linkageVersionOf(id, name, data);
  const object: RelationshipObject = links.routed
    ? { links: relationshipLinks(resourceUrl(relationship.owner, id, links), relationship) }
    : {};
  addExtras(object, relationship, row, links.base);
  Object.assign(access.transaction.response.meta, object.meta);
  const answer = await documentAnswer(context, access, { data, included, listing, related: object.links?.related });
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
  const access = await beginWrite(context, 'nothing');
  const { fields, readable } = access.fieldsOf(type);
  if (!declared || !fields.has(name) || !(readable.has(name) || canWrite(access, declared.field, false)))
    throw relationshipNotFound(access, type, name);
  const mode = own(MODES, method);
  if (!mode || (mode !== 'replace' && !declared.many)) {
    const headers = { Allow: allowHeader(allowedMethods(LINKAGE_ROUTE, type, declared)) };
    if (method === 'OPTIONS') return { ...NO_CONTENT, headers };
    throw failure('method_not_allowed', `The relationship "${name}" has no ${method}. Use PATCH to replace it.`, {
      headers,
    });
  }
  const sent = parseLinkageWrite((await bodyOf(context, access.limits)).document, name, mode);
  return withIdempotency(context, access, async (context, access) => {
    const saved = await updateRecord(
      access,
      await targetOf(context, access),
      sent,
      writeOptions(context, access, name),
    );
    if (isAnswered(context)) return undefined;
    context.progress.receipt = NO_CONTENT;
    const data = await unexpectedLinkage(access, saved, name, sent.relationships.get(name) as SentRelationship);
    return data === undefined ? emptyAnswer(access) : documentAnswer(context, access, { data });
  });
}

export const relationship = (context: RequestContext): Promise<Answer | undefined> =>
  context.call.method === 'GET' ? getLinkage(context) : changeLinkage(context);
