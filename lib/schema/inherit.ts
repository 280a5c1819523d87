import { optionsOnly, type DeclaredField } from '../declare/declared-fields';
import { Relation } from '../declare/references';
import type { Resource } from '../declare/resource';

const identityOf = ({ section, names }: DeclaredField): string => `${section}/${names.join('/')}`;

/** A subtype's field takes the place of the base's, keeping the options that it does not set. */
export function inheritedFields(base: Resource, subtype: Resource): DeclaredField[] {
  const fields = new Map(base.declared.map((field) => [identityOf(field), field]));
  for (const field of subtype.declared) {
    const inherited = fields.get(identityOf(field));
    let { accessor } = field;
    if (optionsOnly.has(accessor)) {
      // Otherwise an option that is meant to restrict would publish a path that the base leaves out, or shows through another accessor.
      if (!inherited) {
        throw new TypeError(
          `"${subtype.type}" gives options for "${field.names.join('.')}", which "${base.type}" does not expose. Remove them, or expose it on "${subtype.type}" alone by giving it a "value".`,
        );
      }
      if (!(accessor instanceof Relation && accessor.options.onDelete)) accessor = inherited.accessor;
    }
    fields.set(identityOf(field), { ...field, accessor, options: { ...inherited?.options, ...field.options } });
  }
  return [...fields.values()];
}
