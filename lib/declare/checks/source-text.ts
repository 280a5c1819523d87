// Code for the user to paste or keep. A name from a schema stays text in it.
import { Property } from '../accessors';
import { Inverse, Refs, type Ref } from '../references';

export const isIdentifier = (name: string): boolean => /^[A-Za-z_$][\w$]*$/.test(name);

export const literal = (text: string): string =>
  /^[^'\\\p{C}\p{Zl}\p{Zp}]*$/u.test(text) ? `'${text}'` : JSON.stringify(text);

export function accessorCode(accessor: Property | Ref | Refs | Inverse, pathCode = literal): string {
  if (accessor instanceof Property) return `new Property(${pathCode(accessor.path)})`;
  const { path, targets } = accessor;
  const target = targets.length === 1 ? literal(targets[0] as string) : `[${targets.map(literal).join(', ')}]`;
  if (accessor instanceof Inverse) return `new Inverse(${target}, ${literal(path)})`;
  return `new ${accessor instanceof Refs ? 'Refs' : 'Ref'}(${target}, ${pathCode(path)})`;
}
