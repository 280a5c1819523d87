import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import { escapePattern } from '../../util/names';
import { encodeSegment } from '../../util/uri';
import { offers, type Description } from '../description';
import { pascalCase, type Components } from '../values/components';
import type { RequestSchemas } from './request-schemas';
import { anyOf, extended, objectOf, STRING, textOf, wholeObjectOf, without, type Schema } from '../values/schema';

const ID_SEGMENT = '([^/?#%]|%[0-9a-fA-F]{2})+';

/** A pattern for a name in a URL, whether or not it is percent-encoded. */
function segment(name: string): string {
  const spellings = [...new Set([name, encodeSegment(name)])].map(escapePattern);
  return spellings.length === 1 ? spellings.join('') : `(${spellings.join('|')})`;
}

/** The URL of a type's collection, or of something under it. The origin and the mount path may come first. */
function hrefOf({ path }: ResourceType, ...rest: string[]): Schema {
  return { type: 'string', pattern: `^([^?#]*/)?${[segment(path), ...rest].join('/')}$` };
}

/** A `ref` has an `id` or a `lid`, and never both. */
function refOf(type: Schema, relationship?: Schema): Schema {
  const by = (name: string, other: string): Schema => {
    const members = { type, ...(relationship && { relationship }), [name]: STRING };
    return without(wholeObjectOf(members), other, ...(relationship ? [] : ['relationship']));
  };
  return anyOf([by('id', 'lid'), by('lid', 'id')]);
}

const opsOn = ({ many }: Relationship): string[] => (many ? ['add', 'update', 'remove'] : ['update']);

/** Asks more of some members of an object, whose form another schema gives. */
const narrowing = (properties: Record<string, Schema>): Schema => ({ properties });

/** The atomic operations that a caller may perform. A compact description gives each form once, and then narrows it. */
export class AtomicSchemas {
  private readonly components: Components;
  private linkageForm: Schema | undefined;
  private refForm: Schema | undefined;

  constructor(
    private readonly description: Description,
    private readonly requests: RequestSchemas,
  ) {
    this.components = description.components;
  }

  operationsOn(visible: VisibleFields): Schema[] {
    const { type } = visible;
    const { isCompact, schemas } = this.components;
    const data = (action: 'create' | 'update'): Schema => this.requests.resource(visible, { action }, true);
    const [ref, href] = [this.ref(type), hrefOf(type, ID_SEGMENT)];
    const relationships = this.description.changeable(visible);
    const operations: Schema[] = [];
    if (offers(type, 'create'))
      operations.push(this.operation({ op: textOf('add'), href: hrefOf(type), data: data('create') }, false));
    if (offers(type, 'update'))
      operations.push(this.operation({ op: textOf('update'), ref, href, data: data('update') }, false));
    if (!isCompact) operations.push(...relationships.map((each) => this.onRelationship(type, each)));
    else if (relationships.length > 0) operations.push(this.onAnyOf(type, relationships));
    if (offers(type, 'delete')) operations.push(this.operation({ op: textOf('remove'), ref, href }, true));
    if (!isCompact || operations.length === 0) return operations;
    // As a component for each type, they keep the list of all operations short.
    return [schemas.add(pascalCase(type.name, 'Atomic operation'), anyOf(operations))];
  }

  private ref({ type }: ResourceType): Schema {
    if (!this.components.isCompact) return refOf(textOf(type));
    this.refForm ??= this.components.schemas.add('AtomicRef', refOf(STRING));
    return { allOf: [this.refForm, narrowing({ type: { enum: [type] } })] };
  }

  private onRelationship(type: ResourceType, relationship: Relationship): Schema {
    const ref = refOf(textOf(type.type), textOf(relationship.name));
    const href = hrefOf(type, ID_SEGMENT, 'relationships', segment(relationship.name));
    const data = this.requests.linkage(relationship, true);
    return this.operation({ op: textOf(...opsOn(relationship)), ref, href, data }, true);
  }

  private onAnyOf(type: ResourceType, relationships: readonly Relationship[]): Schema {
    this.linkageForm ??= this.components.schemas.add(
      'AtomicLinkageOperation',
      this.operation({ op: STRING, ref: refOf(STRING, STRING), href: STRING, data: {} }, true),
    );
    const ofType = narrowing({
      ref: narrowing({ type: { enum: [type.type] } }),
      href: hrefOf(type, ID_SEGMENT, 'relationships', '[^/]+'),
    });
    const ofRelationships = relationships.map((relationship) =>
      narrowing({
        op: { enum: opsOn(relationship) },
        ref: narrowing({ relationship: { enum: [relationship.name] } }),
        href: { pattern: `/${segment(relationship.name)}$` },
        data: this.requests.linkage(relationship, true),
      }),
    );
    return { allOf: [this.linkageForm, ofType, anyOf(ofRelationships)] };
  }

  /** An operation names its target with `ref` or with `href`, never both. Where `data` names it, neither is needed. */
  private operation(members: { op: Schema; ref?: Schema; href: Schema; data?: Schema }, needsTarget: boolean): Schema {
    const { ref, data } = members;
    // These rules go under `not`, which code generators skip, so that the operation keeps one plain type.
    const refused = [
      { required: ref ? ['ref', 'href'] : ['ref'] },
      ...(needsTarget ? [without({}, 'ref', 'href')] : []),
      ...(data ? [] : [{ required: ['data'] }]),
    ];
    // A bare `required` is not a valid definition in Swagger 2.0.
    const not = refused.length > 1 ? this.components.schemas.share('AtomicMistake', anyOf(refused)) : anyOf(refused);
    return extended(objectOf(members, data ? ['op', 'data'] : ['op']), { not });
  }
}
