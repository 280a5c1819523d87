import type { BoundField } from '../../declare/bound-field';
import type { Action } from '../../declare/declaration';
import type { Resource } from '../../declare/resource';
import { allowsNobody } from '../../declare/scopes';
import { isWithin } from '../../util/json';
import type { ResourceNames } from '../resource-names';
import { partsOf, type Part } from './parts';

/** What one check found. The message continues a sentence that starts with the resource's name. */
export interface Problem {
  readonly path?: string;
  readonly message: string;
  readonly advisory?: true;
}

/** A resource under check. It is not compiled, because the resources that it names may not be registered yet. */
export class Subject {
  /** The base, if there is one, and then the resource. */
  readonly lineage: readonly Resource[];

  constructor(
    readonly resource: Resource,
    readonly base: Resource | undefined,
    readonly names: ResourceNames,
  ) {
    this.lineage = base ? [base, resource] : [resource];
  }

  /** Its own fields and those that it inherits. */
  get fields(): BoundField[] {
    const byPath = (field: BoundField): string => field.path ?? field.key;
    const own = this.resource.fields.filter((field) => !field.isOptionsOnly || field.options.writable !== undefined);
    const replaced = new Set(own.map(byPath));
    return [...(this.base?.fields ?? []).filter((field) => !replaced.has(byPath(field))), ...own];
  }

  /** The fields that it declares itself. */
  get ownFields(): BoundField[] {
    return this.resource.fields.filter((field) => !field.isOptionsOnly);
  }

  /** Its own fields, less the references that are left out for lack of a resource. */
  get servedFields(): BoundField[] {
    return this.ownFields.filter(({ accessor }) => !this.names.isUnserved(accessor, this.resource));
  }

  /** The served fields that a create or an update can reach, whatever their own rules say. */
  get settableFields(): BoundField[] {
    return this.servedFields.filter(
      ({ shape }) => this.allows('create') || (this.allows('update') && !shape.immutable),
    );
  }

  get hasSoftDelete(): boolean {
    return this.lineage.some(({ softDelete }) => softDelete);
  }

  get hasBeforeSave(): boolean {
    return this.lineage.some(({ options }) => options.beforeSave !== undefined);
  }

  /** The parts of these fields, less those that their own field or another one has a rule for. */
  partsWithoutRule(fields: readonly BoundField[], hasRule: (field: BoundField) => boolean): Part[] {
    const ruled = this.fields.filter(hasRule).flatMap(({ path }) => path ?? []);
    const topLevel = [...(this.resource.store.root.members?.keys() ?? [])];
    return fields.flatMap((field) => {
      const { path: outer, shape } = field;
      if (outer === undefined || hasRule(field)) return [];
      const ruledInside = ruled.filter((path) => path !== outer && isWithin(path, outer));
      return partsOf(outer, shape, topLevel).filter(({ path }) => !ruledInside.some((each) => isWithin(path, each)));
    });
  }

  hasOperation(action: Action): boolean {
    return this.lineage.every(({ options }) => options.operations?.includes(action) ?? true);
  }

  /** Whether some caller may be able to do this. */
  allows(action: Action): boolean {
    return this.hasOperation(action) && !this.lineage.some(({ scopes }) => allowsNobody(scopes[action]));
  }
}
