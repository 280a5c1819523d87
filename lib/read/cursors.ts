import { digest } from '../document/version';
import type { ApiError } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import { CURSOR_PROFILE } from '../query/page';
import { pageFault } from '../query/parameters';
import type { SortKey } from '../query/plan';
import type { ScalarType } from '../query/policy';
import { EXPECTED } from '../query/scalars';
import type { ResourceType } from '../schema/resource-type';
import { cursorObstacle } from '../store/keyset';
import type { Row } from '../store/row';
import { Complaint, readScalar } from '../store/scalar-input';
import type { Bound, Position } from '../store/store-queries';
import { isArray } from '../util/json';

const CHECK_LENGTH = 8;
const JUST_AFTER = '~';

/** The cursor of the gap after a row. The page before it ends in that row. */
export const justAfter = (cursor: string): string => (cursor.endsWith(JUST_AFTER) ? cursor : cursor + JUST_AFTER);

export function unsupportedSort(reason: string): ApiError {
  const links = { type: `${CURSOR_PROFILE}/unsupported-sort` };
  return failure('sort_not_allowed', `Cursor pages cannot follow ${reason}. Sort in another way, or page by number.`, {
    source: { parameter: 'sort' },
    links,
  });
}

/** Writes and reads the cursors of one order. A cursor holds a row's sort values, and a check against damage and mix-ups. */
export class Cursors {
  private readonly order: string;

  constructor(
    private readonly type: ResourceType,
    private readonly sort: readonly SortKey[],
  ) {
    const obstacle = cursorObstacle(type.store, sort);
    if (obstacle) throw unsupportedSort(obstacle);
    this.order = JSON.stringify([type.type, sort.map(({ field, descending }) => [field, descending])]);
  }

  at(row: Row): string {
    const values = this.sort.map(({ field, path }) => {
      const bound = this.type.store.positionOf(row, path);
      if (bound === undefined) throw unsupportedSort(`"${field}", which holds values that have no order`);
      return bound && [bound.type, bound.value];
    });
    const payload = Buffer.from(JSON.stringify(values)).toString('base64url');
    return this.check(payload) + payload;
  }

  /** Anyone can forge a cursor, so only checked values come out of one. */
  read(cursor: string, parameter: string): Position {
    const invalid = (): ApiError =>
      pageFault(parameter, `${parameter} is damaged, or is from another sort. Use a cursor from this list's links.`);
    const isGap = cursor.endsWith(JUST_AFTER);
    const payload = cursor.slice(CHECK_LENGTH, isGap ? -1 : undefined);
    let values: unknown;
    try {
      if (cursor.slice(0, CHECK_LENGTH) === this.check(payload))
        values = JSON.parse(Buffer.from(payload, 'base64url').toString());
    } catch {
      throw invalid();
    }
    if (!isArray(values) || values.length !== this.sort.length) throw invalid();
    const bounds = values.map((bound, index): Bound => {
      if (bound === null) return null;
      const [type, sent] = (isArray(bound) ? bound : []) as [ScalarType | 'encoded', unknown];
      if (type === 'encoded') {
        if (typeof sent !== 'string' || !this.type.store.isEncodedBound?.(sent)) throw invalid();
        return { type, value: sent };
      }
      const value =
        typeof type === 'string' && Object.hasOwn(EXPECTED, type) ? readScalar({ kind: type }, sent) : undefined;
      if (value === undefined || value instanceof Complaint) throw invalid();
      if (!this.type.store.hasLooseTypes && type !== this.type.store.trail(this.sort[index]?.path ?? '')?.at(-1)?.kind)
        throw invalid();
      return { type, value };
    });
    return { bounds, isInclusive: isGap && parameter === 'page[before]' };
  }

  private check(payload: string): string {
    return digest(this.order + payload).slice(0, CHECK_LENGTH);
  }
}
