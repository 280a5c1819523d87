// Finds the models of a module, and how another module can get at each.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, relative, resolve, sep } from 'node:path';
import { surveyOf, type ModelSurvey } from '../../declare/stores';
import type { Members } from '../../util/json';
import { isTypeScript, loadModule, UsageError } from '../load-module';
import { isIdentifier, literal } from '../../declare/checks/source-text';

/** The public parts of a Mongoose model that `init` reads. */
interface Model {
  readonly modelName: string;
  readonly schema: { readonly obj?: Members };
  readonly discriminators?: Record<string, Model>;
}

export interface FoundModel {
  readonly model: Model;
  readonly survey: ModelSurvey;
  /** The code that gives the model. */
  readonly code: string;
}

/** The models, and the lines that import them. */
export interface Models {
  readonly found: readonly FoundModel[];
  readonly imports: readonly string[];
  readonly usesRequire: boolean;
}

/** The names that the written module uses itself. */
const TAKEN = ['Inverse', 'Property', 'Ref', 'Refs', 'Registry', 'Resource', 'registry', 'mongoose', 'default'];

const isObject = (value: unknown): value is Members => typeof value === 'object' && value !== null;

function defaultModels(file: string): Model[] {
  const require = createRequire(file);
  try {
    return Object.values((require('mongoose') as { models: Record<string, Model> }).models);
  } catch {
    // The module gets its Mongoose from another package, so only its exports tell.
    return [];
  }
}

/** The TypeScript file that a module in `dist` or `build` was compiled from, or else the module itself. */
function sourceOf(file: string): string {
  const inFolder = (folder: string): string =>
    file.replace(/^(.*[\\/])(?:dist|build)([\\/].*\.[cm]?)js$/, `$1${folder}$2ts`);
  return resolve([inFolder('src'), inFolder('.')].find((path) => existsSync(path)) ?? file);
}

/** TypeScript projects differ in how they end an import, so this follows the module's own imports where it has any. */
function specifierOf(file: string, out: string, isCommonJs: boolean): string {
  const path = relative(dirname(out), file)
    .replaceAll(sep, '/')
    .replace(/^(?!\.\.\/)/, './');
  if (!isTypeScript(file) || !isTypeScript(out)) return path;
  const own = /(?:from|import) ['"]\.\.?\/[^'"]*?(\.[cm]?[jt]s)?['"]/.exec(readFileSync(file, 'utf8'));
  const extension = extname(file);
  if (own?.[1]?.endsWith('ts')) return path;
  const isBare = (own ? !own[1] : isCommonJs) && !/^\.[cm]/.test(extension) && extname(out) !== '.mts';
  return path.slice(0, -extension.length) + (isBare ? '' : extension.replace(/tsx?/, 'js'));
}

export async function findModels(path: string, out: string): Promise<Models> {
  const namespace = await loadModule(path);
  const file = resolve(path);
  const commonJs = createRequire(file).cache[realpathSync(file)] as { exports: Members } | undefined;
  const usesRequire = extname(out) === '.cjs' || (extname(out) === '.js' && commonJs !== undefined);
  // TypeScript sees the exports of a compiled module as they were written.
  const seesExports = commonJs && (usesRequire || (isTypeScript(out) && commonJs.exports.__esModule));
  const exported = seesExports ? commonJs.exports : namespace;
  const from = literal(specifierOf(isTypeScript(out) ? sourceOf(file) : file, out, commonJs !== undefined));

  const found = new Map<unknown, FoundModel>();
  const add = (model: unknown, code: string): boolean => {
    const survey = found.has(model) ? undefined : surveyOf(model);
    if (survey) found.set(model, { model: model as Model, survey, code });
    return survey !== undefined;
  };
  const imports: string[] = [];
  const bindings: string[] = [];
  const isWhole = usesRequire && add(exported, 'model');
  const entries = isWhole ? [] : Object.entries(exported).filter(([name]) => isIdentifier(name));
  // Named exports come first, since a default export often repeats them.
  for (const [name, value] of entries.sort(([a], [b]) => Number(a === 'default') - Number(b === 'default'))) {
    const local = TAKEN.includes(name) ? `${name}${surveyOf(value) ? 'Model' : 'Models'}` : name;
    const members = isObject(value) ? Object.entries(value).filter(([key]) => isIdentifier(key)) : [];
    const uses = [add(value, local), ...members.map(([key, member]) => add(member, `${local}.${key}`))];
    if (uses.includes(true)) bindings.push(local === name ? name : `${name}${usesRequire ? ':' : ' as'} ${local}`);
  }
  const names = [...found.values()].map(({ survey }) => survey.name);
  const isHidden = defaultModels(file)
    .filter(({ modelName }) => !names.includes(modelName))
    .map((model) => add(model, `mongoose.model(${literal(model.modelName)})`));
  for (const { model, code } of found.values()) {
    for (const subtype of Object.values(model.discriminators ?? {}))
      add(subtype, `${code}.db.model(${literal(subtype.modelName)})`);
  }
  if (found.size === 0) {
    throw new UsageError(
      `${path} has no models. Export them, as in export const Cat = model('Cat', CatSchema), or register them with mongoose.model().`,
    );
  }

  const load = (names: string, source: string): string =>
    usesRequire ? `const ${names} = require(${source});` : `import ${names} from ${source};`;
  if (isHidden.includes(true)) imports.push(load('mongoose', "'mongoose'"));
  if (isWhole || bindings.length > 0) imports.push(load(isWhole ? 'model' : listOf(bindings, from), from));
  else imports.push(usesRequire ? `require(${from});` : `import ${from};`);
  return { found: [...found.values()], imports, usesRequire };
}

/** Names in braces: on one line where they fit beside `rest`, as Prettier has them. */
function listOf(names: readonly string[], rest: string): string {
  const line = `{ ${names.join(', ')} }`;
  return line.length + rest.length <= 100 || names.length === 1 ? line : `{\n  ${names.join(',\n  ')},\n}`;
}
