import type { Access, Scope } from '../access/access';
import { rowsByType, type ScopeEvaluator, type TypedRow } from '../access/scope-evaluator';
import { isAction, isOnDeleted, type TypeOperation } from '../declare/operations';
import { ApiError } from '../errors/api-error';
import type { Trash } from '../request/request-state';
import type { ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';
import { setValueAt, type Json } from '../util/json';

/** A rule that throws would refuse the write, and is no reason to fail a read. */
function scopeOf(access: Access, type: ResourceType, operation: TypeOperation): Promise<Scope> {
  return access.operationScope(type, operation).catch((error: unknown) => {
    if (!(error instanceof ApiError) || error.status >= 500) access.caller.report(error);
    return false;
  });
}

/** The answer to a write shows its row even where a read no longer would, and then the next write would be a 404. */
async function stillReadable(access: Access, type: ResourceType, rows: Row[], trash?: Trash): Promise<Set<Row>> {
  if (!access.db.fresh || rows.length === 0 || (await access.seesEveryRow(type))) return new Set(rows);
  const filter = type.key.holdsOneOf(rows.map(({ key }) => key));
  const found = await access.find(type, { filter, trash, paths: [type.key.path], limit: rows.length });
  const keys = new Set(found.rows.map(({ key }) => key));
  return new Set(rows.filter(({ key }) => keys.has(key)));
}

/** The `meta.can` of each record. */
export async function readPermissions(
  access: Access,
  evaluator: ScopeEvaluator,
  records: readonly TypedRow[],
): Promise<Json[]> {
  const answers = new Map<Row, Record<string, Json>>(records.map(({ row }) => [row, {}]));
  for (const [type, rows] of rowsByType(records)) {
    const isLive = await evaluator.inside(type, type.softDelete ? [type.softDelete.live] : []);
    const inTrash = rows.filter((row) => !isLive(row));
    const live = await stillReadable(access, type, rows.filter(isLive));
    const deleted = await stillReadable(access, type, inTrash, 'only');
    for (const permission of type.permissions) {
      const candidates = isOnDeleted(permission) ? deleted : live;
      const isAllowed = await evaluator.inside(type, candidates.size > 0 && (await scopeOf(access, type, permission)));
      const place = isAction(permission) ? ['actions', permission.name] : [permission.name];
      for (const row of rows) setValueAt(answers.get(row) ?? {}, place, candidates.has(row) && isAllowed(row));
    }
  }
  return records.map(({ row }) => answers.get(row) ?? null);
}
