import { LIVE_OPERATIONS } from '../../core/routes';
import type { Action } from '../../declare/declaration';
import { NOT_BESIDE_OPERATIONS } from '../../document/operations-document';
import { FAMILIES } from '../../request/parameter-claims';
import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import type { VisibleTypes } from '../../schema/visible-types';
import { isArray, type Members } from '../../util/json';
import { ATOMIC_MEDIA_TYPE, JSON_PATCH, MEDIA_TYPE } from '../../util/media-types';
import { remembered } from '../../util/remembered';
import { AtomicSchemas } from './atomic-schemas';
import { offers, readableOf, withSubtypes, type Description, type Write } from '../description';
import { hasTrash } from '../queries';
import { pascalCase } from '../values/components';
import { filterParameters } from './policy-parameters';
import { IF_MATCH, IF_NONE_MATCH, LAST_EVENT_ID, PATCH_OPERATION, response } from './messages';
import {
  MAX_ROWS_PARAMETER,
  RouteQueries,
  trashParameter,
  type RouteQuery,
  type QuerySubject,
} from './query-parameters';
import { holding, RequestSchemas } from './request-schemas';
import { ResponseSchemas } from './response-schemas';
import type { Allowance, ServedRoute } from '../routes';
import {
  anyOf,
  arrayOf,
  NULL,
  OBJECT,
  objectOf,
  orNull,
  wholeNumber,
  wholeObjectOf,
  without,
  type Parameter,
  type Schema,
} from '../values/schema';

/** The parts of an OpenAPI operation that differ from route to route. */
export interface Outline {
  readonly id: string;
  readonly summary: string;
  readonly parameters: readonly Parameter[];
  /** By media type. */
  readonly body?: Record<string, { schema: Schema; example?: unknown }>;
  /** It can take no `Idempotency-Key`. */
  readonly isOutsideTransaction?: boolean;
  /** By status. Each outline has an object of its own, which the failures are added to. */
  readonly successes: Members;
  readonly failures: readonly number[];
}

/** A route on one type. */
interface TypedRoute extends ServedRoute {
  readonly type: ResourceType;
  readonly allowed: Allowance;
}

const READ_FAILURES = [400, 404, 406, 503];
const DELETE_FAILURES = [...READ_FAILURES, 403, 409, 412];
const WRITE_FAILURES = [...DELETE_FAILURES, 413, 415, 422];
const DONE = { description: 'Done.' };
const LINKAGE_WRITES: Readonly<Record<string, string>> = { PATCH: 'Replace', POST: 'Add to', DELETE: 'Remove from' };

const camelCase = (...parts: string[]): string => pascalCase(...parts).replace(/^./, (letter) => letter.toLowerCase());

/** The stored paths of a new record that the route's selector fills in. */
function seededBy(selector: unknown, type: ResourceType): string[] {
  if (typeof selector === 'function') return [type.id.path];
  return Object.entries(selector ?? {}).flatMap(([key, value]: [string, unknown]) => {
    if (key === '$and' && isArray(value)) return value.flatMap((inner) => seededBy(inner, type));
    const isCondition = value instanceof RegExp || [key, ...Object.keys(value ?? {})].some((name) => name[0] === '$');
    return isCondition ? [] : type.store.unalias(key);
  });
}

/** Works out what each kind of route takes and gives. */
export class RouteOutlines {
  readonly responses: ResponseSchemas;
  private readonly requests: RequestSchemas;
  private readonly queries = new Map<VisibleTypes, RouteQueries>();

  constructor(private readonly description: Description) {
    this.responses = new ResponseSchemas(description);
    this.requests = new RequestSchemas(description, this.responses);
  }

  /** Undefined for a route that is off, or hidden from this caller. */
  of(route: ServedRoute, type: ResourceType): Outline | undefined {
    const [allowed] = route.allowances.values();
    if (!allowed) return undefined;
    const place = { allowed, ...route, type };
    const { operation, method } = route;
    if (operation === 'action') return this.action(place);
    if (operation === 'remove') return this.remove(place);
    if (operation === 'updateMany' || operation === 'removeMany') return this.bulk(place);
    if (operation === 'relationship' && method !== 'GET') return this.writeLinkage(place);
    if (['create', 'update', 'assign', 'modify'].includes(operation)) return this.write(place);
    if (!offers(place.type, 'read')) return undefined;
    if (operation === 'enumerate') return this.list(place);
    if (operation === 'read') return this.read(place);
    const relationship = allowed.visibleTypes.fieldsOf(place.type).relationship(route.relationship ?? '');
    if (!relationship) return undefined;
    return operation === 'related' ? this.related(place, relationship) : this.readLinkage(place, relationship);
  }

  private query({ allowed }: TypedRoute, subject: QuerySubject): RouteQuery {
    const make = (): RouteQueries => new RouteQueries(allowed.visibleTypes, this.description.components.isCompact);
    return remembered(this.queries, allowed.visibleTypes, make).of(allowed, subject);
  }

  private resources({ allowed }: TypedRoute, types: readonly ResourceType[]): Schema {
    return anyOf(types.map((type) => this.responses.resource(allowed.visibleTypes.fieldsOf(type))));
  }

  private reading(place: TypedRoute, query: RouteQuery, name: string, data: Schema, isList: boolean) {
    const document = this.responses.document(name, data, {
      included: query.included,
      isPaged: isList && place.allowed.pageStyles.length > 0,
      isCounted: isList && place.options.count !== false,
      hasGroups: query.hasGroups,
    });
    const isLive = Boolean(place.type.options.live) && LIVE_OPERATIONS.includes(place.operation);
    return {
      parameters: [...query.parameters, IF_NONE_MATCH, ...(isLive ? [LAST_EVENT_ID] : [])],
      successes: { 200: this.responses.found(document, isLive), 304: { description: 'Not changed.' } },
      failures: READ_FAILURES,
    };
  }

  private list(place: TypedRoute): Outline {
    const { type } = place;
    const query = this.query(place, { types: [type], families: FAMILIES.collection });
    const data = arrayOf(this.resources(place, readableOf([type])));
    const outline = this.reading(place, query, pascalCase(type.name, 'List'), data, true);
    return { id: `list${pascalCase(type.type)}`, summary: `List ${type.type}`, ...outline };
  }

  private read(place: TypedRoute): Outline {
    const { type, label } = place;
    const query = this.query(place, { types: [type], families: FAMILIES.resource });
    const one = this.resources(place, readableOf([type]));
    // A label may name one resource, many or none.
    const data = label === undefined ? one : anyOf([one, arrayOf(one), NULL]);
    const parameters = [...query.parameters, ...(hasTrash(type) ? [trashParameter()] : [])];
    const document = pascalCase(type.name, label ?? '', 'Document');
    return {
      id: `read${pascalCase(type.name, label ?? '')}`,
      summary: label === undefined ? `Read one of the ${type.type}` : `Read what "${label}" stands for`,
      ...this.reading(place, { ...query, parameters }, document, data, label !== undefined),
    };
  }

  private related(place: TypedRoute, { name, targets, many, isPolymorphic }: Relationship): Outline {
    const types = targets.filter((target) => target.allows('read'));
    const families = FAMILIES[!many ? 'resource' : isPolymorphic ? 'unordered' : 'collection'];
    const query = this.query(place, { types, families });
    const one = this.resources(place, readableOf(types));
    const id = pascalCase(place.type.name, name);
    const document = many && !isPolymorphic ? pascalCase(types[0]?.name ?? '', 'List') : `${id}Document`;
    return {
      id: `read${id}`,
      summary: `Read its ${name}`,
      ...this.reading(place, query, document, many ? arrayOf(one) : orNull(one), many),
    };
  }

  private readLinkage(place: TypedRoute, relationship: Relationship): Outline | undefined {
    const { name, isInverse, many, target } = relationship;
    if (isInverse && !target.allows('read')) return undefined;
    const isPaged = isInverse && many;
    const families = FAMILIES[isPaged ? 'unordered' : 'resource'];
    const query = this.query(place, { types: [place.type], families, through: relationship });
    const id = pascalCase(place.type.name, name, 'Linkage');
    const outline = this.reading(place, query, id, this.responses.linkage(relationship), isPaged);
    return { id: `read${id}`, summary: `Read the linkage of its ${name}`, ...outline };
  }

  private writeLinkage({ type, allowed, method, relationship: name = '' }: TypedRoute): Outline | undefined {
    const visible = allowed.visibleTypes.fieldsOf(type);
    const relationship = this.description.changeable(visible).find((each) => each.name === name);
    const verb = LINKAGE_WRITES[method];
    if (!relationship || !verb || (method !== 'PATCH' && !relationship.many)) return undefined;
    return {
      id: camelCase(verb, type.name, name),
      summary: `${verb} its ${name}`,
      parameters: [IF_MATCH],
      body: { [MEDIA_TYPE]: { schema: this.requests.relationship(relationship) } },
      successes: { 200: visible.readable.has(name) ? this.responses.changed(relationship) : undefined, 204: DONE },
      failures: WRITE_FAILURES,
    };
  }

  private write(place: TypedRoute): Outline | undefined {
    const { type, allowed, operation, own } = place;
    const action = operation === 'create' || operation === 'assign' ? operation : 'update';
    const needs: readonly Action[] = action === 'assign' ? ['create', 'update'] : [action];
    const types = withSubtypes([type]).filter((each) => needs.some((need) => offers(each, need)));
    if (types[0] !== type) return undefined;
    const query = this.query(place, { types: [type], families: FAMILIES.resource });
    const document = this.responses.document(pascalCase(type.name, 'Document'), this.resources(place, types), {
      included: query.included,
    });
    const fieldSets = types.map((each) => allowed.visibleTypes.fieldsOf(each));
    const does = (need: Action): boolean => needs.includes(need) && offers(type, need);
    const patch = { type: 'array', items: PATCH_OPERATION, maxItems: allowed.limits.operations };
    const summaries = { create: 'Create', update: 'Update', assign: 'Update or create' };
    return {
      id: `${operation}${pascalCase(type.name)}`,
      summary: `${summaries[action]} one of the ${type.type}`,
      parameters: [...query.parameters, ...(action === 'create' ? [] : [IF_MATCH])],
      body:
        operation === 'modify'
          ? { [MEDIA_TYPE]: { schema: holding(patch) }, [JSON_PATCH]: { schema: patch } }
          : {
              ...this.resourceBody(fieldSets, { action, seeded: seededBy(own?.selector, type) }),
              ...(place.takesJsonPatch && place.options.jsonPatch && { [JSON_PATCH]: { schema: patch } }),
            },
      successes: {
        ...(does('update') && { 200: response('Updated.', document, 'ETag') }),
        ...(does('create') && { 201: response('Created.', document, 'ETag', 'Location') }),
      },
      failures: WRITE_FAILURES.filter((status) => action !== 'create' || status !== 412),
    };
  }

  private resourceBody(fieldSets: readonly VisibleFields[], write: Write): Outline['body'] {
    const schema = holding(anyOf(fieldSets.map((visible) => this.requests.resource(visible, write))));
    return { [MEDIA_TYPE]: { schema, example: { data: this.requests.example(fieldSets[0] as VisibleFields, write) } } };
  }

  private action(place: TypedRoute): Outline | undefined {
    const { type, action: name = '' } = place;
    const action = type.actions.get(name);
    if (!action?.isOffered) return undefined;
    const isOnCollection = action.kind === 'collectionAction';
    const input = this.description.ofAction(action, 'input', pascalCase(type.name, name, 'Input'));
    const meta = this.description.ofAction(action, 'output', pascalCase(type.name, name, 'Output'));
    const common = {
      id: camelCase(name, isOnCollection ? type.type : type.name),
      summary: action.description ?? `Run "${name}" on ${isOnCollection ? 'the' : 'one of the'} ${type.type}`,
      body: input && { [MEDIA_TYPE]: { schema: objectOf({ meta: input }, ['meta']) } },
      isOutsideTransaction: action.declaration?.transaction === false,
      failures: WRITE_FAILURES,
    };
    if (action.kind === 'purge')
      return { ...common, parameters: [IF_MATCH], successes: { 204: DONE }, failures: DELETE_FAILURES };
    if (isOnCollection)
      return {
        ...common,
        parameters: [],
        successes: { 200: response('Done.', objectOf({ meta: meta ?? OBJECT }, ['meta'])), 204: DONE },
      };
    const query = this.query(place, { types: [type], families: FAMILIES.resource });
    const data = this.resources(place, withSubtypes([type]));
    const documentName = pascalCase(type.name, meta ? name : '', 'Document');
    const document = this.responses.document(documentName, data, { included: query.included, meta });
    // A listed 204 would make the result of every action optional in generated code, which would stop compiling.
    const done =
      action.kind === 'restore'
        ? 'Done.'
        : 'Done. If the action deletes the resource, the status is 204, with no body.';
    return {
      ...common,
      parameters: [...query.parameters, IF_MATCH],
      successes: { 200: response(done, document, 'ETag') },
    };
  }

  private remove({ type }: TypedRoute): Outline | undefined {
    if (!offers(type, 'delete')) return undefined;
    const [id, summary] = [`delete${pascalCase(type.name)}`, `Delete one of the ${type.type}`];
    return { id, summary, parameters: [IF_MATCH], successes: { 204: DONE }, failures: DELETE_FAILURES };
  }

  private bulk({ type, allowed, operation }: TypedRoute): Outline | undefined {
    const action = operation === 'updateMany' ? 'update' : 'delete';
    if (!offers(type, action) || !offers(type, 'read') || !allowed.families.includes('filter')) return undefined;
    const meta = wholeObjectOf({ count: wholeNumber(0) });
    return {
      id: `${action}Many${pascalCase(type.type)}`,
      summary: `${pascalCase(action)} the ${type.type} that a filter matches`,
      parameters: [...filterParameters(allowed.visibleTypes.policy(type), allowed.limits), MAX_ROWS_PARAMETER],
      body:
        action === 'update'
          ? this.resourceBody([allowed.visibleTypes.fieldsOf(type)], { action, isBulk: true })
          : undefined,
      successes: { 200: response('Done, to all of them.', objectOf({ meta }, ['meta'])) },
      failures: (action === 'update' ? WRITE_FAILURES : DELETE_FAILURES).filter((status) => status !== 412),
    };
  }

  /** Yields after each type, so that its caller can pause. */
  *batch({ allowances }: ServedRoute): Generator<'', Outline | undefined> {
    const fieldSets = [...allowances].map(([type, { visibleTypes }]) => visibleTypes.fieldsOf(type));
    const atomic = new AtomicSchemas(this.description, this.requests);
    const operations: Schema[] = [];
    for (const visible of fieldSets) {
      operations.push(...atomic.operationsOn(visible));
      yield '';
    }
    const [allowed] = allowances.values();
    if (!allowed || operations.length === 0) return undefined;
    const operation = this.description.components.schemas.add('AtomicOperation', anyOf(operations));
    const list = { ...arrayOf(operation), minItems: 1, maxItems: allowed.limits.operations };
    const creatable = fieldSets.find(({ type }) => offers(type, 'create'));
    const example = creatable && {
      'atomic:operations': [{ op: 'add', data: this.requests.example(creatable, { action: 'create' }) }],
    };
    const results = this.responses.results(
      fieldSets.filter(({ type }) => offers(type, 'create') || offers(type, 'update')),
    );
    const schema = without(wholeObjectOf({ 'atomic:operations': list }), ...NOT_BESIDE_OPERATIONS);
    return {
      id: 'performOperations',
      summary: 'Perform writes in one transaction',
      parameters: [],
      body: { [ATOMIC_MEDIA_TYPE]: { schema, example } },
      successes: {
        200: { description: 'A result for each operation.', content: { [ATOMIC_MEDIA_TYPE]: { schema: results } } },
        204: { description: 'Done, with no resource to send back.' },
      },
      failures: WRITE_FAILURES.filter((status) => status !== 412),
    };
  }
}
