import type { Access } from '../access/access';
import { fieldsByRow } from '../access/row-rules';
import type { ScopeEvaluator } from '../access/scope-evaluator';
import type { BoundField } from '../declare/bound-field';
import type { SentResource } from '../document/request-document';
import { Faults } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { pathBelow, type VisibleFields } from '../schema/visible-fields';
import type { Guard, Row } from '../store/row';
import type { Shape } from '../store/shape';
import { isArray, pointerTo, sameJson, valueAt } from '../util/json';

/** Whether a value leaves a new record as it would be with nothing sent. */
function isBlank(shape: Shape, value: unknown): boolean {
  if (shape.default !== undefined) return sameJson(value, shape.default);
  return (
    (shape.startsEmpty === true || !shape.hasDefault) && (value === null || (isArray(value) && value.length === 0))
  );
}

/** What `readableWhere` and `writableWhere` allow one caller in one write. */
export class RowFields {
  /** The keys of the fields that `writableWhere` closes. */
  readonly closed = new Set<string>();
  /** The paths that the verdicts rest on. They must not change before the write. */
  guard: Guard = [];
  /** On a create: the fields whose conditions wait for the result. */
  private readonly pending = new Map<BoundField, readonly object[]>();

  constructor(
    private readonly access: Access,
    private readonly evaluator: ScopeEvaluator,
    /** The fields that the stored row shows, once it is judged. */
    public visible: VisibleFields,
  ) {}

  /** `row` is the stored row, if there is one. `writable` are the fields that the caller's other rules leave open. */
  async judge(row: Row | undefined, writable: readonly BoundField[]): Promise<void> {
    const { access, evaluator, visible } = this;
    const { type } = visible;
    const conditions: object[] = [];
    for (const field of writable) {
      const scope = await access.fieldScope(type, field, 'writeRules');
      if (!scope || (row && !(await evaluator.inside(type, scope))(row))) this.closed.add(field.key);
      else if (row) conditions.push(...scope);
      else if (scope.length > 0) this.pending.set(field, scope);
    }
    if (!row) return;
    this.visible = (await fieldsByRow(access, evaluator, visible))(row);
    this.guard = type.store.pathsIn(conditions);
  }

  /** Refuses a new record that was given a value outside the condition of its field. */
  async checkCreated(result: Row, sent: SentResource, touched: ReadonlySet<BoundField>): Promise<void> {
    const { store } = this.visible.type;
    const faults = new Faults();
    const sentFor = ({ name, segments }: BoundField): unknown =>
      sent.relationships.has(name) ? sent.relationships.get(name)?.linkage : valueAt(sent.attributes, segments);
    for (const [field, scope] of this.pending) {
      // The value can also come inside the object of another attribute.
      const places = [...touched].flatMap((each) => {
        const below = each.key === field.key ? [] : pathBelow(field, each);
        const value = below && valueAt(sentFor(each) ?? null, below);
        return value === undefined || isBlank(field.shape, value)
          ? []
          : [[each.section, ...each.segments, ...(below ?? [])]];
      });
      if (places.length === 0 || (await store.matches(result, scope, this.access.db))) continue;
      for (const [section, ...place] of places) {
        const detail = `"${place.join('.')}" cannot be set on such a resource. Leave it out.`;
        faults.add(failureAt(pointerTo(`/data/${section}`, ...place), 'field_not_writable', detail));
      }
    }
    faults.throwIfAny();
  }
}
