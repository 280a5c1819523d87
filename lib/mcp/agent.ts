// What each tool does. All data passes through the in-process client, so nothing here decides who may see it.
import type { UntypedResourceClient } from '../client/untyped';
import type { PlainResult } from '../client/result-types';
import { dryAccess, dryTransaction } from '../core/dry-transaction';
import type { MiddlewareOptions } from '../core/options';
import { DEFAULT_OPTIONS } from '../core/routes';
import type { TypeOperation } from '../declare/operations';
import { Audience } from '../describe/audience';
import { summaryOf } from '../describe/summary';
import { failure } from '../errors/catalogue';
import { requestFor } from '../http/in-process-client';
import { detachedResponse } from '../http/respond';
import type { Router } from '../http/router';
import { runFilters } from '../request/transaction';
import type { ResourceType } from '../schema/resource-type';
import { isArray, mapValues, type Members } from '../util/json';
import { didYouMean, quote } from '../util/names';
import type { Arguments } from './tools';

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
    if (name === undefined) return { types: [...this.offered.keys()] };
    const type = this.typeNamed(name);
    const req = requestFor(this.req, '', `/${type.path}`, { method: 'GET' });
    const audience = new Audience(req);
    const transaction = dryTransaction(req, type, this.options, [], detachedResponse(req));
    transaction.state.canRead = audience.canRead;
    await runFilters(transaction, this.options.filters ?? DEFAULT_OPTIONS.enumerate.filters ?? []);
    const operations = this.mayWrite ? [...Object.values(type.operations), ...actionsOf(type)] : [type.operations.read];
    return summaryOf(dryAccess(transaction), audience, operations);
  }

  async list({ type, filter, ...query }: Arguments): Promise<unknown> {
    const result = await this.client(type).list({ ...query, params: { filter } });
    return { ...this.compact(result), hasMore: Boolean(result.links.next) };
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
    return this.compact(await this.client(type).create(values));
  }

  async update({ type, id = '', values = {}, ifMatch }: Arguments): Promise<unknown> {
    return this.compact(await this.client(type).update(id, values, { ifMatch }));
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

  private typeNamed(name = ''): ResourceType {
    const type = this.offered.get(name);
    if (type) return type;
    throw failure('resource_not_found', `There is no type ${quote(name)}.${didYouMean(name, this.offered.keys())}`);
  }

  private client(name: string | undefined): UntypedResourceClient<'plain'> {
    return this.api.as(this.req, { results: 'plain' })[this.typeNamed(name).type] as UntypedResourceClient<'plain'>;
  }

  private compact({ data, meta: { count: _, ...meta }, etag }: PlainResult<unknown>): Members {
    return { data: this.withoutLinks(data), meta, etag };
  }

  /** A resource of a type that is not offered keeps only its identity. */
  private withoutLinks(value: unknown): unknown {
    if (isArray(value)) return value.map((each) => this.withoutLinks(each));
    if (value === null) return null;
    const { links: _links, relationships = {}, ...resource } = value as Members;
    if (!this.offered.has(resource.type as string)) return { type: resource.type, id: resource.id };
    return mapValues(resource, (member, name) =>
      Object.hasOwn(relationships as Members, name.replace(/^\$/, '')) ? this.withoutLinks(member) : member,
    );
  }
}

/** An agent is never offered a purge, which nobody can undo. */
const actionsOf = ({ actions }: ResourceType): TypeOperation[] =>
  [...actions.values()].filter(({ kind }) => kind !== 'purge');
