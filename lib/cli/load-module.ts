import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { parse, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Registry, Runtime } from '../schema/registry';
import type { Members } from '../util/json';

/** A mistake in how the command was called. Its message is enough, with no stack. */
export class UsageError extends Error {}

/** The project's tsx comes first, since Node's type stripping takes no enums and no imports without an extension. */
async function enableTypeScript(file: string): Promise<void> {
  let tsx: string;
  try {
    tsx = createRequire(file).resolve('tsx');
  } catch {
    if ((process.features as { typescript?: unknown }).typescript) return;
    throw new UsageError('This version of Node cannot load TypeScript. Install tsx, or name the compiled module.');
  }
  await import(pathToFileURL(tsx).href);
}

export const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/.test(file);

/** What NestJS, Typegoose and the loaders throw for decorators that only the TypeScript compiler can serve. */
const NEEDS_COMPILER = /^(CannotDetermineTypeError|InvalidTypeError)\b|decorator|\n\s*@\w+/i;

/** Runs a module, and gives what `import` gives. */
export async function loadModule(path: string): Promise<Members> {
  const file = resolve(path);
  if (!existsSync(file)) throw new UsageError(`There is no file ${file}.`);
  if (isTypeScript(file)) await enableTypeScript(file);
  try {
    return (await import(pathToFileURL(file).href)) as Members;
  } catch (error) {
    if (!isTypeScript(file) || !(error instanceof Error)) throw error;
    if (!NEEDS_COMPILER.test(`${error.constructor.name} ${error.stack}`)) throw error;
    throw new UsageError(
      `${path} could not be loaded: ${error.message}\n\nIts decorators need type metadata, which only the TypeScript compiler emits. Build the project, and name the compiled file, such as dist/${parse(file).name}.js.`,
    );
  }
}

/** Runs a module, and gives the registry that it exports, or else `Runtime`. */
export async function loadRegistry(path: string): Promise<Registry> {
  const loaded = (await loadModule(path)) as { registry?: unknown; default?: { registry?: unknown } };
  const registry = loaded.registry ?? loaded.default?.registry ?? Runtime;
  if (!(registry instanceof Registry))
    throw new UsageError(`The "registry" of ${path} is not a Registry of this installation of jsonapify-ts.`);
  if (registry.isEmpty)
    throw new UsageError(`${path} declares no resources. Export a Registry as "registry", or add them to Runtime.`);
  return registry;
}
