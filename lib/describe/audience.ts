import { isOpenToWrites, type BoundField } from '../declare/bound-field';
import type { ApiRequest } from '../declare/request';
import type { CompiledRegistry, ResourceType } from '../schema/resource-type';
import { isAllowed, VisibleTypes } from '../schema/visible-types';
import { remembered } from '../util/remembered';

/** Whom a description is for. Field rules that are functions all pass for `'anyone'`, and all fail with no request. */
export class Audience {
  private readonly answers = new Map<BoundField['writable'], boolean>();

  constructor(private readonly caller: ApiRequest | 'anyone' | undefined) {}

  /** Whether it stands for all callers at once. A field that a rule guards may then be absent. */
  get isAnyone(): boolean {
    return this.caller === 'anyone';
  }

  readonly canRead = (field: BoundField): boolean => this.passes(field.readable, field);

  visibleTypes(registry: CompiledRegistry, dropped?: (type: ResourceType) => readonly string[]): VisibleTypes {
    return new VisibleTypes(registry, this.canRead, dropped);
  }

  canWrite(field: BoundField, isNew: boolean): boolean {
    return isOpenToWrites(field, isNew) && this.passes(field.writable, field);
  }

  /** The answer to every rule. Callers with the same answers have the same fields. */
  answersIn({ types }: CompiledRegistry): boolean[] {
    return types.flatMap(({ fields }) =>
      fields.flatMap((field) => [this.canRead(field), this.passes(field.writable, field)]),
    );
  }

  private passes(rule: BoundField['writable'], field: BoundField): boolean {
    if (typeof rule !== 'function') return rule !== false;
    return remembered(this.answers, rule, () => this.ask(rule, field));
  }

  private ask(rule: BoundField['writable'], field: BoundField): boolean {
    try {
      return this.caller === 'anyone' || (this.caller !== undefined && isAllowed(rule, this.caller, field));
    } catch {
      // Treat a rule that throws as denied, because a reader of the docs may not be logged in.
      return false;
    }
  }
}
