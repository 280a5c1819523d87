// Prints a draft as code.
import { accessorCode, isIdentifier, literal } from '../../declare/checks/source-text';
import type { Draft, Entry, Listed } from './draft';
import type { FoundModel } from './find-models';

/** Text from a model or an error must not end its comment. */
export const comment = (text: string): string => `// ${text.replace(/\s+/g, ' ').trim()}`;

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

const block = (open: string, lines: readonly string[], close: string): string[] =>
  lines.length > 0 ? [open, ...indented(lines), close] : [];

export function printResource({ model, survey, code }: FoundModel, draft: Draft, isTyped: boolean): string {
  // A model's type has only the paths that were passed to `new Schema`.
  const isInType = (path: string): boolean =>
    !isTyped || /^(crea|upda)tedAt$/.test(path) || Object.hasOwn(model.schema.obj ?? {}, path.split('.')[0] as string);
  const pathCode = (path: string): string => literal(path) + (isInType(path) ? '' : ' as string');

  const listed = ({ path, note, isCommentedOut }: Listed): string =>
    isCommentedOut ? comment(`${pathCode(path)}, // ${note}`) : `${pathCode(path)}, ${comment(note)}`;
  const entry = ({ name, value, isReadOnly, isGuess, blocksCreate }: Entry): string => {
    const key = !value && !isInType(name) ? `[${pathCode(name)}]` : isIdentifier(name) ? name : literal(name);
    const accessor = value && accessorCode(value, pathCode);
    const text = `${key}: ${isReadOnly ? `{ ${accessor ? `value: ${accessor}, ` : ''}writable: false }` : accessor},`;
    if (isGuess) return comment(`${text} // a guess, since the path has no ref`);
    return blocksCreate ? `${text} // required, so fill it in beforeSave or make it writable` : text;
  };

  const { only, except, fields, softDelete } = draft;
  const options = [
    ...(only.length > 0 ? block('only: [', only.map(listed), '],') : ['only: [],']),
    ...block('except: [', except.map(listed), '],'),
    ...block('fields: {', fields.map(entry), '},'),
    ...(softDelete ? softDeleteLines(softDelete, pathCode) : []),
    comment(
      `Say who may do what, as in the example above.${survey.base ? ` The scope of ${survey.base.name} applies too.` : ''}`,
    ),
    'scope: { read: false, create: false, update: false, delete: false },',
  ];
  const call = [`${literal(survey.name)},`, ...block(`Resource.fromModel(${code}, {`, options, '}),')];
  return block('registry.addResource(', call, ');').join('\n');
}

function softDeleteLines(
  { path, also, datePath }: NonNullable<Draft['softDelete']>,
  pathCode: (path: string) => string,
): string[] {
  if (also.length === 0) return [`softDelete: ${pathCode(path)},`];
  const set = datePath && `set: (row, isDeleted) => row.set(${literal(datePath)}, isDeleted ? new Date() : undefined),`;
  const lines = [`path: ${pathCode(path)},`, `also: [${also.map(pathCode).join(', ')}],`, ...(set ? [set] : [])];
  return block('softDelete: {', lines, '},');
}
