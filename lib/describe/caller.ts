import { isOpenToWrites, type BoundField } from '../declare/bound-field';
import type { CompiledRegistry, ResourceType } from '../schema/resource-type';
import { isAllowed, VisibleTypes } from '../schema/visible-types';
import type { ApiRequest } from '../declare/request';

/** The user that a description is made for. With no request, a field rule that is a function denies access. */
export class Caller {
  private readonly answers = new Map<BoundField['writable'], boolean>();

  constructor(private readonly req: ApiRequest | undefined) {}

  visibleTypes(registry: CompiledRegistry, dropped?: (type: ResourceType) => readonly string[]): VisibleTypes {
    return new VisibleTypes(registry, (field) => this.passes(field.readable, field), dropped);
  }

  canWrite(field: BoundField, isNew: boolean): boolean {
    return isOpenToWrites(field, isNew) && this.passes(field.writable, field);
  }

  /** The answer to every rule. Callers with the same answers have the same fields. */
  answersIn({ types }: CompiledRegistry): boolean[] {
    return types.flatMap(({ fields }) =>
      fields.flatMap((field) => [this.passes(field.readable, field), this.passes(field.writable, field)]),
    );
  }

  private passes(rule: BoundField['writable'], field: BoundField): boolean {
    if (typeof rule !== 'function') return rule !== false;
    const answer = this.answers.get(rule) ?? this.ask(rule, field);
    this.answers.set(rule, answer);
    return answer;
  }

  private ask(rule: BoundField['writable'], field: BoundField): boolean {
    try {
      return this.req !== undefined && isAllowed(rule, this.req, field);
    } catch {
      // Treat a rule that throws as denied, because a reader of the docs may not be logged in.
      return false;
    }
  }
}
