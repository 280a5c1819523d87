// What each tool does. All data passes through the in-process client, so nothing here decides who may see it.
import type { Access } from '../access/access';
import { resourceObject } from '../client/bodies';
import type { ResourceData } from '../client/schema-types';
import type { UntypedResourceClient } from '../client/untyped';
import type { PlainResult } from '../client/result-types';
import { dryAccess } from '../core/dry-access';
import type { MiddlewareOptions } from '../core/options';
import { DEFAULT_OPTIONS } from '../core/routes';
import type { BoundField } from '../declare/bound-field';
import type { TypeOperation } from '../declare/operations';
import { Audience } from '../describe/audience';
import { clientSchemaOf } from '../describe/client/runtime-data';
import { failure } from '../errors/catalogue';
import { requestFor } from '../http/in-process-client';
import { detachedResponse } from '../http/respond';
import type { Router } from '../http/router';
import type { ResourceType } from '../schema/resource-type';
import { isArray, mapValues, type Members } from '../util/json';
import { didYouMean, quote } from '../util/names';
import { readSummary, usable, writeSummary } from './summary';
import type { Arguments } from './tools';

/** A result repeats a related resource wherever it is referred to, so includes can multiply its size. */
const MOST_RESOURCES = 20_000;

/** One caller's use of the types that are offered. Each public method is a tool. */
export class Agent {
  constructor(
    private readonly api: Router,
    private readonly options: MiddlewareOptions,
    private readonly req: object,
    private readonly offered: ReadonlyMap<string, ResourceType>,
    private readonly mayWrite: boolean,
  ) {}

  async describe({ type: name }: Arguments): Promise<unknown> {
    if (name === undefined) return { types: await this.usableTypes() };
    const type = this.typeNamed(name);
    const reading = await readSummary(...(await this.rehearse(type, 'GET')));
    // Rules and filters may treat a write differently, or turn it away.
    const writer = this.mayWrite && (await this.rehearse(type, 'POST').catch(() => undefined));
    return writer ? { ...reading, ...(await writeSummary(...writer, this.operationsOn(type))) } : reading;
  }

  async list({ type, filter, ...query }: Arguments): Promise<unknown> {
    const result = await this.client(type).list({ ...query, params: { filter } });
    const { count: _sameAsTotal, ...meta } = result.meta;
    return { ...this.compact(result), meta, hasMore: Boolean(result.links.next) };
  }

  async read({ type, id = '', ...query }: Arguments): Promise<unknown> {
    return this.compact(await this.client(type).read(id, query));
  }

  async groups({ type, filter, ...query }: Arguments): Promise<unknown> {
    // Without a groupable field, the server would leave the group parameters to the application.
    if (!this.typeNamed(type).hasGroups) throw failure('field_not_allowed', `Type "${type}" has no field to group by.`);
    return { groups: await this.client(type).groups({ ...query, params: { filter } }) };
  }

  async create({ type, values = {} }: Arguments): Promise<unknown> {
    return this.write(this.typeNamed(type), values, 'POST', () => this.client(type).create(values));
  }

  async update({ type, id = '', values = {}, ifMatch }: Arguments): Promise<unknown> {
    return this.write(this.typeNamed(type), values, 'PATCH', () => this.client(type).update(id, values, { ifMatch }));
  }

  async remove({ type, id = '', ifMatch }: Arguments): Promise<unknown> {
    await this.client(type).remove(id, { ifMatch });
    return { deleted: true };
  }

  async run_action({ type, action: name = '', id, input }: Arguments): Promise<unknown> {
    const action = actionsOf(this.typeNamed(type)).find((each) => each.name === name);
    const run = action && this.client(type).actions[name];
    if (!action || !run)
      throw failure('resource_not_found', `Type "${type}" has no action ${quote(name)}. Ask describe for its actions.`);
    const needsId = action.kind !== 'collectionAction';
    if (needsId !== (id !== undefined))
      throw failure(
        'invalid_document',
        `"${name}" runs on ${needsId ? 'one resource. Give its id' : 'the collection. Leave id out'}.`,
      );
    return needsId ? this.compact((await run(id, input)) as PlainResult<unknown>) : { meta: (await run(input)) ?? {} };
  }

  private operationsOn(type: ResourceType): TypeOperation[] {
    return this.mayWrite ? [...Object.values(type.operations), ...actionsOf(type)] : [type.operations.read];
  }

  /** Runs the transaction filters as for a request of this caller's, with no data to read. */
  private async rehearse(type: ResourceType, method: string): Promise<[Access, Audience]> {
    const req = requestFor(this.req, '', `/${type.path}`, { method });
    const audience = new Audience(req);
    const request = { req, type, rawResponse: detachedResponse(req), canRead: audience.canRead };
    const filters = this.options.filters ?? DEFAULT_OPTIONS.enumerate.filters;
    return [await dryAccess(request, { ...this.options, filters }), audience];
  }

  private async usableTypes(): Promise<string[]> {
    const names: string[] = [];
    for (const type of this.offered.values()) {
      const [access] = await this.rehearse(type, 'GET').catch(() => []);
      if (access && (await usable(access, this.operationsOn(type))).length > 0) names.push(type.type);
    }
    return names;
  }

  /**
   * The client knows every relationship, so its errors could tell a hidden one from an unknown name. Both are therefore
   * refused here, in the same words. Finding the hidden fields runs the filters, so it waits until a write has failed.
   */
  private async write(
    type: ResourceType,
    values: Members,
    method: string,
    send: () => Promise<PlainResult<unknown>>,
  ): Promise<Members> {
    // The server accepts and ignores these two where they are no field of the caller's, so the write would not fail.
    if ('links' in values || 'meta' in values) await this.checkKnownNames(type, values, method);
    try {
      checkNames(type, values, type.fields);
      checkLinkage(type, values);
      return this.compact(await send());
    } catch (error) {
      await this.checkKnownNames(type, values, method);
      throw error;
    }
  }

  private async checkKnownNames(type: ResourceType, values: Members, method: string): Promise<void> {
    const [access, audience] = await this.rehearse(type, method);
    const { fields, readable } = access.fieldsOf(type);
    const isKnown = (field: BoundField): boolean =>
      readable.has(field.key) || audience.canWrite(field, method === 'POST');
    checkNames(type, values, [...fields.values()].filter(isKnown));
  }

  private typeNamed(name = ''): ResourceType {
    const type = this.offered.get(name);
    if (type) return type;
    throw failure('resource_not_found', `There is no type ${quote(name)}.${didYouMean(name, this.offered.keys())}`);
  }

  private client(name: string | undefined): UntypedResourceClient<'plain'> {
    return this.api.as(this.req, { results: 'plain' })[this.typeNamed(name).type] as UntypedResourceClient<'plain'>;
  }

  private compact({ data, meta, etag }: PlainResult<unknown>): Members {
    return { data: this.withoutLinks(data, { left: MOST_RESOURCES }), meta, etag };
  }

  /** A resource of a type that is not offered keeps only its identity. */
  private withoutLinks(value: unknown, budget: { left: number }): unknown {
    if (isArray(value)) return value.map((each) => this.withoutLinks(each, budget));
    if (value === null) return null;
    if (--budget.left < 0)
      throw failure(
        'include_not_allowed',
        `The result has over ${MOST_RESOURCES} resources. Ask for a smaller page, or include less.`,
      );
    const { links: _links, relationships = {}, ...resource } = value as Members;
    if (!this.offered.has(resource.type as string)) return { type: resource.type, id: resource.id };
    return mapValues(resource, (member, name) =>
      Object.hasOwn(relationships as Members, name.replace(/^\$/, '')) ? this.withoutLinks(member, budget) : member,
    );
  }
}

/** An agent is never offered a purge, which nobody can undo. */
const actionsOf = ({ actions }: ResourceType): TypeOperation[] =>
  [...actions.values()].filter(({ kind }) => kind !== 'purge');

function checkNames({ type }: ResourceType, values: Members, fields: readonly BoundField[]): void {
  const known = fields.map(({ segments }) => segments[0] as string);
  const unknown = Object.keys(values).find((each) => each !== 'id' && each !== 'type' && !known.includes(each));
  if (unknown !== undefined)
    throw failure('unknown_field', `Type "${type}" has no field ${quote(unknown)}.${didYouMean(unknown, known)}`);
}

/** The client throws a TypeError for a bad relationship value, which would count as a failure of the server. */
function checkLinkage({ type, registry }: ResourceType, values: Members): void {
  try {
    resourceObject(type, clientSchemaOf(registry).resources[type] as ResourceData, values);
  } catch (error) {
    throw failure('invalid_field_value', (error as Error).message);
  }
}
