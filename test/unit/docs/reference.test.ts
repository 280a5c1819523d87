import { join } from 'node:path';
import ts from 'typescript';
import { codeBlocks } from '../../support/doc-code';
import { manifest, markdownFiles, proseOf, ROOT } from '../../support/markdown';

const ENTRY_POINTS = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => [join('jsonapify-ts', path), join(ROOT, 'lib', path, 'index.ts')]);

// Only names are needed, so the types of other packages are not loaded.
const options = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.Node16, types: [], noLib: true };
const sources = ts.sys.readDirectory(join(ROOT, 'lib'), ['.ts']);
const program = ts.createProgram(sources, { ...options, noResolve: true });
const checker = program.getTypeChecker();

const exportsOf = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));

function membersOf(typeName, file = 'lib/index.ts') {
  const symbol = exportsOf(join(ROOT, file)).find(({ name }) => name === typeName);
  const members = checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol)).map(({ name }) => name);
  expect(members).not.toEqual([]);
  return members;
}

const namesIn = (text) => Array.from(text.matchAll(/`(\w+)`/g), ([, name]) => name);

/** The names in the first column of the tables that have the heading "Option". */
function optionsOn(page) {
  const tables = proseOf(`docs/reference/${page}`).match(/^\| Option .*(\n\|.*)+/gm);
  return namesIn(tables.join('\n').replace(/^\|([^|]*)\|.*/gm, '$1')).sort();
}

const sorted = (...lists) => [...new Set(lists.flat())].sort();

it.each(ENTRY_POINTS)('the index lists every export of %s, and no other name', (name, file) => {
  const section = proseOf('docs/reference/exports.md')
    .split(/^## /m)
    .find((text) => text.startsWith(`\`${name}\``));
  const listed = namesIn(section.replace(/\[.*?\]\(.*?\)/g, ''));
  expect(sorted(listed)).toEqual(sorted(exportsOf(file).map((symbol) => symbol.name)));
});

describe('each option is listed once, on the page for its kind', () => {
  test('resource options', () => {
    expect(optionsOn('resource-options.md')).toEqual(sorted(membersOf('ResourceOptions')));
  });

  test('the options of fromModel', () => {
    const shared = membersOf('ResourceOptions');
    expect(optionsOn('from-model.md')).toEqual(
      sorted(membersOf('FromModelOptions').filter((name) => !shared.includes(name))),
    );
  });

  test('field options', () => {
    expect(optionsOn('field-options.md')).toEqual(sorted(membersOf('FieldOptions')));
  });

  test('the options of relationships', () => {
    const members = ['RefsOptions', 'InverseOptions'].flatMap((name) => membersOf(name, 'lib/declare/references.ts'));
    expect(optionsOn('relationships.md')).toEqual(sorted(members));
  });

  test('router and middleware options', () => {
    expect(optionsOn('router.md')).toEqual(sorted(membersOf('RouterOptions'), membersOf('WriteMiddlewareOptions')));
  });
});

// These are lists, or are about a command or a part that needs no model.
const OPEN_OTHERWISE = /(exports|glossary|cli|consume|query-compiler|serializer|swagger-by-hand|resources)\.md/;

it.each(markdownFiles('docs/reference').filter((page) => !OPEN_OTHERWISE.test(page)))(
  '%s opens with fromModel, a scope and a strict registry',
  (page) => {
    const [opener] = codeBlocks(page);
    for (const words of ['Resource.fromModel(', 'scope', "strict: 'all'"]) expect(opener).toContain(words);
    expect(opener).not.toContain('scope: true');
  },
);
