import type { Access, Scope } from '../access/access';
import type { ScopeEvaluator, TypedRow } from '../access/scope-evaluator';
import { isAction, isOnDeleted, type TypeOperation } from '../declare/operations';
import { ApiError } from '../errors/api-error';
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
async function stillReadable(access: Access, type: ResourceType, rows: Row[], areDeleted: boolean): Promise<Row[]> {
  if (!access.db.fresh || rows.length === 0 || (await access.seesEveryRow(type))) return rows;
  const found = await access.find(type, {
    filter: type.key.holdsOneOf(rows.map(({ key }) => key)),
    trash: areDeleted ? 'only' : undefined,
    paths: [type.key.path],
    limit: rows.length,
  });
  const keys = new Set(found.rows.map(({ key }) => key));
  return rows.filter(({ key }) => keys.has(key));
}

/** The `meta.can` of each record. */
export async function readPermissions(
  access: Access,
  evaluator: ScopeEvaluator,
  records: readonly TypedRow[],
): Promise<Json[]> {
  const answers = new Map<Row, Record<string, Json>>(records.map(({ row }) => [row, {}]));
  for (const type of new Set(records.map((record) => record.type))) {
    const rows = records.filter((record) => record.type === type).map(({ row }) => row);
    const isLive = await evaluator.inside(type, type.softDelete ? [type.softDelete.live] : []);
    const live = new Set(await stillReadable(access, type, rows.filter(isLive), false));
    const deleted = new Set(
      await stillReadable(
        access,
        type,
        rows.filter((row) => !isLive(row)),
        true,
      ),
    );
    for (const permission of type.permissions) {
      const candidates = isOnDeleted(permission) ? deleted : live;
      const isAllowed = await evaluator.inside(type, candidates.size > 0 && (await scopeOf(access, type, permission)));
      const place = isAction(permission) ? ['actions', permission.name] : [permission.name];
      for (const row of rows) setValueAt(answers.get(row) ?? {}, place, candidates.has(row) && isAllowed(row));
    }
  }
  return records.map(({ row }) => answers.get(row) ?? null);
}
