// Compiles the TypeScript blocks of Markdown pages. Each block is a module, which also sees the names of the blocks
// above it, then those of given/PAGE.ts if there is one, and then those of given/common.ts.
import { existsSync, readFileSync } from 'node:fs';
import { basename, join, posix, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../../../support/markdown';

const GIVEN = join(__dirname, 'given');
const LANGUAGES = /^(ts|tsx|typescript)$/;

export interface Block {
  page: string;
  /** The line of the page that has the opening fence. */
  line: number;
  code: string;
}

/** The TypeScript blocks of a page, indented ones too. */
export function blocksOf(page, text = readFileSync(join(ROOT, page), 'utf8')): Block[] {
  return Array.from(text.matchAll(/^ *```(\w*).*\n([^]*?)^ *```$/gm))
    .filter(([, language]) => LANGUAGES.test(language))
    .map(({ index, 2: code }) => ({ page, line: text.slice(0, index).split('\n').length, code }));
}

const parse = (path, code) => ts.createSourceFile(path, code, ts.ScriptTarget.ES2023);
const pathOf = ({ page, line }: Block) => join(ROOT, `${page}.${line}.mts`);

/** The file that a block stands for, where its first line is a comment such as `// web/main.ts`. */
const fileNameOf = ({ code }: Block) => /^\/\/ (\S+)\.tsx?$/m.exec(code.split('\n')[0])?.[1];

/** The names that a statement declares or imports. */
function namesIn(node): string[] {
  if (!node || ts.isOmittedExpression(node) || ts.isModuleDeclaration(node)) return [];
  if (ts.isIdentifier(node)) return [node.text];
  if (ts.isVariableStatement(node)) return node.declarationList.declarations.flatMap(namesIn);
  if (ts.isImportDeclaration(node)) return [node.importClause?.name, node.importClause?.namedBindings].flatMap(namesIn);
  return node.elements?.flatMap(namesIn) ?? namesIn(node.name);
}

/** The import that gives a block each name that a file exports. */
function givenBy(path): [string, string][] {
  if (!existsSync(path)) return [];
  return parse(path, readFileSync(path, 'utf8'))
    .statements.filter((statement: any) => statement.modifiers?.[0]?.kind === ts.SyntaxKind.ExportKeyword)
    .flatMap(namesIn)
    .map((name) => [name, `import { ${name} } from ${JSON.stringify(path)};`]);
}

/** The modules of a page's blocks. Each block keeps its line numbers, so an error points into the page. */
function modulesOf(blocks: Block[]): [string, string][] {
  const own = join(GIVEN, basename(blocks[0].page).replace(/md$/, 'ts'));
  const known = new Map([...givenBy(join(GIVEN, 'common.ts')), ...givenBy(own)]);
  return blocks.map((block) => {
    const path = pathOf(block);
    const declared = [...new Set(parse(path, block.code).statements.flatMap(namesIn))];
    // A block that stands for a whole file imports what it needs.
    const imports = fileNameOf(block) ? [] : [...known].filter(([name]) => !declared.includes(name));
    for (const name of declared) known.set(name, `import { $${name} as ${name} } from ${JSON.stringify(path)};`);
    const exports = `export { ${declared.map((name) => `${name} as $${name}`)} };`;
    return [path, '\n'.repeat(block.line) + [block.code, exports, ...imports.map(([, text]) => text)].join('\n')];
  });
}

const { options: PROJECT } = ts.parseJsonConfigFileContent(
  ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile).config,
  ts.sys,
  ROOT,
);

/** The files on disk, which are parsed once for all programs. */
const parsed = new Map<string, ts.SourceFile | undefined>();

interface Settings {
  /** The modules that a reader generates or has already, by page and then by the name that the page imports. */
  modules?: Record<string, Record<string, string>>;
  lib?: string[];
}

/** Compiles blocks as one program, under the project's strict settings. Gives each error as `page:line message`. */
export function errorsIn(blocks: Block[], { modules = {}, lib = [] }: Settings = {}): string[] {
  const pages = [...new Set(blocks.map(({ page }) => page))];
  const sources = new Map(pages.flatMap((page) => modulesOf(blocks.filter((block) => block.page === page))));

  /** What a block's `./name` means: one of `modules`, or else the nearest block that stands for that file. */
  function fileFor(name, importer: Block) {
    const wanted = posix.join(posix.dirname(fileNameOf(importer) ?? ''), name).replace(/\.[jt]s$/, '');
    const code = modules[importer.page]?.[wanted];
    if (code === undefined) {
      const isWanted = (block) => fileNameOf(block) === wanted;
      const block = blocks.slice(0, blocks.indexOf(importer)).findLast(isWanted) ?? blocks.find(isWanted);
      return block && pathOf(block);
    }
    const path = join(ROOT, importer.page, `${wanted}.mts`);
    sources.set(path, code);
    return path;
  }

  const options = {
    ...PROJECT,
    isolatedModules: false,
    allowImportingTsExtensions: true,
    lib: [...PROJECT.lib, ...lib],
  };
  const host = ts.createCompilerHost(options);
  const readSource = host.getSourceFile;
  host.getSourceFile = (path, version) => {
    if (sources.has(path)) return ts.createSourceFile(path, sources.get(path), version);
    if (!parsed.has(path)) parsed.set(path, readSource(path, version));
    return parsed.get(path);
  };
  const cache = ts.createModuleResolutionCache(ROOT, host.getCanonicalFileName, options);
  host.resolveModuleNameLiterals = (literals, from, _redirect, _options, file) =>
    literals.map((literal) => {
      const { text } = literal;
      const importer = blocks.find((block) => pathOf(block) === from);
      const path = importer && (text.startsWith('.') ? fileFor(text, importer) : text.startsWith(ROOT) && text);
      if (path) return { resolvedModule: { resolvedFileName: path, extension: posix.extname(path) } };
      const mode = ts.getModeForUsageLocation(file, literal, options);
      return ts.resolveModuleName(text, from, options, host, cache, undefined, mode);
    });

  const declaresUser = blocks.some(({ code }) => code.includes('namespace Express'));
  const globals = ['packages.d.ts', ...(declaresUser ? [] : ['user.ts'])].map((name) => join(GIVEN, name));
  const program = ts.createProgram([...sources.keys(), ...globals], options, host);
  return program
    .getSourceFiles()
    .filter(({ fileName }) => sources.has(fileName) || fileName.startsWith(GIVEN))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, messageText }) => {
      const place = relative(ROOT, file.fileName).replace(/\.\d+\.mts$/, '');
      const { line } = file.getLineAndCharacterOfPosition(start);
      return `${place}:${line + 1} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
}
