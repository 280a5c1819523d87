import { atOperation, mapOperations, type SentOperation } from '../document/operations-document';
import { malformed, type SentIdentifier, type SentResource } from '../document/request-document';
import { failureAt } from '../errors/catalogue';
import { pastLimit } from '../query/limits';
import type { CompiledRegistry, ResourceType } from '../schema/resource-type';
import type { ResourceObject } from '../declare/contract';
import { didYouMean, quote } from '../util/names';
import { checkOperation, type Access } from '../access/access';
import { typesAffectedBy } from './dependents';
import { atomically } from './transactions';
import { UNSHAPED } from '../read/presenter';
import { identify } from '../read/record-cache';
import { removeRecord } from './remove';
import { narrowedOne, targetById, targetInUrl } from '../read/target';
import { asRead, createRecord, presentSaved, updateRecord } from './writes';

/** A short operation can name a large record, and each result repeats all of it. */
const RESULT_GROWTH = 16;

export interface OperationResult {
  data?: ResourceObject;
}

/** The type that each operation is aimed at. An operation that its type does not allow stops the batch here. */
export function typesOf(operations: readonly SentOperation[], registry: CompiledRegistry): ResourceType[] {
  return mapOperations(operations, ({ op, aim: { name, by, relationship } }) => {
    const table = by === 'href' ? registry.byPath : registry.byType;
    const type = table.get(name);
    const detail = `There is no ${by === 'href' ? 'collection' : 'type'} ${quote(name)}.${didYouMean(name, table.keys())}`;
    if (!type) throw failureAt(by === 'href' ? '/href' : `/${by}/type`, 'resource_not_found', detail);
    const action = relationship !== undefined || op === 'update' ? 'update' : op === 'add' ? 'create' : 'delete';
    checkOperation(type, action);
    return type;
  });
}

/** The ids that the batch's `lid`s have been given so far. */
class LocalIds {
  private readonly ids = new Map<string, string>();

  constructor(private readonly registry: CompiledRegistry) {}

  define({ type, lid }: SentIdentifier, id: string): void {
    if (lid === undefined) return;
    if (this.ids.has(this.keyOf(type, lid)))
      throw malformed('/data/lid', `An earlier operation has already used the lid ${quote(lid)} for this type.`);
    this.ids.set(this.keyOf(type, lid), id);
  }

  idOf({ type, id, lid = '', pointer }: SentIdentifier): string {
    const known = id ?? this.ids.get(this.keyOf(type, lid));
    if (known !== undefined) return known;
    throw malformed(
      `${pointer}/lid`,
      `No earlier operation has added a resource of type ${quote(type)} with the lid ${quote(lid)}.`,
    );
  }

  inLinkage(resource: SentResource): SentResource {
    const resolve = (identifier: SentIdentifier): SentIdentifier => ({ ...identifier, id: this.idOf(identifier) });
    const relationships = Array.from(resource.relationships, ([name, sent]) => {
      const linkage = Array.isArray(sent.linkage) ? sent.linkage.map(resolve) : sent.linkage && resolve(sent.linkage);
      return [name, { ...sent, linkage }] as const;
    });
    return { ...resource, relationships: new Map(relationships) };
  }

  private keyOf(type: string, lid: string): string {
    return JSON.stringify([this.registry.byType.get(type)?.root.type ?? type, lid]);
  }
}

async function perform(
  access: Access,
  type: ResourceType,
  { op, aim, resource }: SentOperation,
  localIds: LocalIds,
): Promise<OperationResult> {
  const sent = resource && localIds.inLinkage(resource);
  let saved;
  if (sent && op === 'add' && !sent.isLinkageOnly) {
    saved = await createRecord(access, { type, filter: null, conditions: [] }, sent);
    localIds.define(sent, identify(saved.change).id);
  } else {
    const id = localIds.idOf({ type: type.type, id: aim.id, lid: aim.lid, pointer: `/${aim.by}` });
    const target = await narrowedOne(
      access,
      aim.by === 'href' ? await targetInUrl(access, type, id) : targetById(type, id),
    );
    if (!sent) return removeRecord(access, target, {}).then(() => ({}));
    saved = await updateRecord(access, target, sent.isLinkageOnly ? sent : { ...sent, id: localIds.idOf(sent) }, {});
    if (sent.isLinkageOnly) return {};
  }
  const row = await asRead(access, saved);
  if (!row) return { data: identify(saved.change) };
  const { data } = await presentSaved(access, saved, row, UNSHAPED);
  return { data: data[0] };
}

export function typesWrittenBy(operations: readonly SentOperation[], accesses: readonly Access[]): ResourceType[] {
  const types = accesses.map(({ request }) => request.type);
  const deletedFrom = new Set(types.filter((_, index) => !operations[index]?.resource));
  return [...new Set([...types, ...[...deletedFrom].flatMap((type) => typesAffectedBy(type))])];
}

/** Performs the operations in order, in one transaction. `contexts` holds each operation's own. */
export function performBatch(
  operations: readonly SentOperation[],
  accesses: readonly Access[],
): Promise<OperationResult[]> {
  const first = accesses[0] as Access;
  return atomically(first, typesWrittenBy(operations, accesses), async ({ db }) => {
    const localIds = new LocalIds(first.request.type.registry);
    const results: OperationResult[] = [];
    let resultLength = 0;
    for (const [index, operation] of operations.entries()) {
      const access = (accesses[index] as Access).within(db.session as object);
      try {
        results.push(await perform(access, access.request.type, operation, localIds));
        resultLength += JSON.stringify(results.at(-1)).length;
        if (resultLength > RESULT_GROWTH * access.limits.bodyBytes) {
          throw pastLimit(
            'body_too_large',
            `The results are over ${RESULT_GROWTH} times the size of a body. Split the batch`,
            access.limits,
            'bodyBytes',
          );
        }
      } catch (error) {
        throw atOperation(error, index);
      }
    }
    return results;
  });
}
