import { searchFault } from '../../../query/parameters';
import { attachment } from '../../../util/attachment';
import { isWithin, type Members } from '../../../util/json';
import type { Row } from '../../row';
import type { Store } from '../../store';
import type { RowScope, StoreQuery, StoreRef } from '../../store-queries';
import { allOf, castCondition } from '../filter/conditions';
import { compileFilter } from '../filter/filters';
import { equalitiesOn } from '../filter/index-bounds';
import { partialConditions } from '../filter/partial-indexes';
import type { Indexes } from '../schema/indexes';
import type { PathShape } from '../schema/shapes';
import type { AnyDocument, AnyModel, AnyQuery } from '../types';
import { rowsBetween, type Order } from './order';

/** What a read needs of its store. */
export interface Source extends Pick<Store, 'discriminator'> {
  readonly model: AnyModel;
  readonly root: PathShape;
  readonly indexes: Indexes;
  /** The projection of all that a document shows, and of these paths too. */
  visibleProjection(also: readonly string[]): Members | null;
  documentOf(row: Row): AnyDocument;
}

/** What the application's `query` handlers set, besides conditions. */
export interface HandlerWindow {
  readonly sort?: Members;
  readonly skip?: number;
  readonly limit?: number;
}

/** The order and the rows to take, as members of a `find` command. */
export type Window = { limit: number; skip?: number; batchSize?: number; sort?: Members };

/** The first batch holds this many rows unless more are asked for. */
const FIRST_BATCH = 101;

const projections = attachment<readonly string[], Members>();

export function projectionOf(paths: readonly string[]): Members {
  let projection = projections.get(paths);
  if (!projection) {
    // Projecting a path together with its parent is a server error.
    const outermost = paths.filter((path) => !paths.some((other) => other !== path && isWithin(path, other)));
    projections.set(paths, (projection = Object.fromEntries(['_id', ...outermost].map((path) => [path, 1]))));
  }
  return projection;
}

/** The model's own `find`, with the conditions that it and the application's handlers start from. */
export function startQuery(
  { model }: Source,
  { customize, withDeleted }: RowScope,
): { query: AnyQuery; conditions: Members[] } {
  const query = (withDeleted ? model.find({}, null, { withDeleted }) : model.find()) as AnyQuery;
  const preset = query.getFilter() as Members;
  const conditions = Object.keys(preset).length > 0 ? [castCondition(model, preset, false)] : [];
  query.setQuery({});
  if (!customize) return { query, conditions };
  customize(query);
  conditions.push(castCondition(model, query.getFilter()));
  query.setQuery({});
  return { query, conditions };
}

function scopeConditions({ model }: Source, rowScope: RowScope): Members[] {
  const conditions = rowScope.conditions.map((condition) => castCondition(model, condition));
  for (const { store, rowScope: inner } of rowScope.subtypes ?? []) {
    const subtype = store as StoreRef & Source;
    const { path = '', value } = subtype.discriminator ?? {};
    const isAnotherType = { [path]: { $ne: value } };
    const allowed = inner && [
      ...scopeConditions(subtype, inner),
      ...startQuery(subtype, { ...inner, withDeleted: rowScope.withDeleted }).conditions,
    ];
    conditions.push(allowed ? { $or: [isAnotherType, allOf(allowed)] } : isAnotherType);
  }
  return conditions;
}

/** All that a row must meet, cast and ready to send. */
export function conditionsOf(source: Source, request: StoreQuery): Members[] {
  const { rowScope, filter, search } = request;
  const conditions = scopeConditions(source, rowScope);
  if (source.indexes.partial.length > 0) conditions.push(...partialConditions(source.indexes, request, conditions));
  if (filter) conditions.push(compileFilter(filter, source.model, source.root));
  if (search && source.model.db.getClient()?.options.serverApi?.strict)
    throw searchFault(
      "The database is used under MongoDB's strict Stable API, which has no text search. Filter on a field instead.",
    );
  if (search) conditions.push({ $text: { $search: search } });
  if (filter && conditions.some(({ $text }) => $text))
    conditions.push(...equalitiesOn(source.indexes.pathsBeforeText, filter, source.model.base.mongo, source.root));
  return conditions;
}

/** The conditions of a page's cursors. */
export function positionOf({ model, root }: Source, order: Order, { between }: StoreQuery): Members[] {
  return between ? rowsBetween(model.base.mongo, order, between).map((side) => compileFilter(side, model, root)) : [];
}

export function windowOf(request: StoreQuery, { keys }: Order, handlers: HandlerWindow): Window {
  const { sort, between, handlerLimit, offset } = request;
  const mayChoose = handlerLimit !== undefined && handlers.limit !== undefined;
  const limit = mayChoose ? Math.min(Math.abs(Number(handlers.limit)) || handlerLimit, handlerLimit) : request.limit;
  const skip = Number(mayChoose ? handlers.skip : offset);
  const window: Window = { limit };
  if (skip) window.skip = skip;
  if (limit >= FIRST_BATCH) window.batchSize = limit + 1;
  if (!sort) return window;
  const order: Members = (window.sort = between ? {} : { ...handlers.sort });
  if (sort.length === 0) Object.assign(order, { _relevance: { $meta: 'textScore' }, _id: 1 });
  for (const { path, descending } of keys) order[path] ??= descending ? -1 : 1;
  return window;
}
