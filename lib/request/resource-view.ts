import type { BoundField } from '../declare/bound-field';
import type { Field, ResourceView } from '../declare/contract';
import type { ResourceType } from '../schema/resource-type';
import { isWithin } from '../util/json';

const isNamedBy = (field: BoundField, name: string): boolean =>
  isWithin(field.key, name) || isWithin(`${field.section}.${field.name}`, name);

/** The view that a transaction's handlers get. */
export class HandlerView implements ResourceView {
  readonly type: string;
  readonly model: unknown;

  constructor(
    private readonly owner: ResourceType,
    readonly fields: readonly BoundField[] = owner.fields,
  ) {
    this.type = owner.type;
    this.model = owner.resource.model;
  }

  field(name: string): Field | undefined {
    return this.fields.find((field) => field.key === name || `${field.section}.${field.name}` === name);
  }

  visitProperties(name: string | ((path: string) => void), callback?: (path: string) => void): void {
    const visit = typeof name === 'function' ? name : (callback as (path: string) => void);
    for (const field of this.fields)
      if (typeof name === 'function' || isNamedBy(field, name)) field.visitProperties(visit);
  }

  select(names: string | readonly string[]): HandlerView {
    const wanted = [names].flat();
    return new HandlerView(
      this.owner,
      this.fields.filter((field) => wanted.some((name) => isNamedBy(field, name))),
    );
  }
}
