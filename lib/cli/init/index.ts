// `jsonapify-ts init`. It tries each declaration in a registry, and writes only what that accepts.
import { createRequire } from 'node:module';
import { dirname, extname, join, resolve } from 'node:path';
import { Resource } from '../../declare/resource';
import { holdsCredential } from '../../schema/checks/path-context';
import { Registry } from '../../schema/registry';
import { isTypeScript } from '../load-module';
import { Draft } from './draft';
import { findModels, type FoundModel } from './find-models';
import { comment, printResource } from './print';

const ADVICE = `// Nobody can use a resource until you open its scope. Each member is true, false, or a function that gives a filter:
//   scope: { all: (req) => (req.user ? { owner: req.user.id } : false), read: true, update: true },
// First read its "only" list, since the guesses go by names alone. Afterwards run "jsonapify-ts check" on this file.`;

/** The drafts of the models that can be served, and the reason for each of the others. */
function draftAll(found: readonly FoundModel[]): Map<FoundModel, Draft | string> {
  const failures = new Map<FoundModel, string>();
  const refused = new Map(found.map((each) => [each, new Map<string, string>()]));
  // Leaving out a model or a path changes the drafts that refer to it, so this repeats until nothing more fails.
  for (;;) {
    const served = found.filter((each) => !failures.has(each));
    const surveys = served.map(({ survey }) => survey);
    const drafts = new Map<FoundModel, Draft>();
    const registry = new Registry();
    for (const each of served) {
      const { model, survey } = each;
      try {
        if (survey.root.members?.get('_id')?.kind === 'string' && holdsCredential(survey.name))
          throw new Error('Its _id may be a secret, and an id is always shown.');
        const draft = new Draft(survey, surveys, refused.get(each));
        registry.addResource(survey.name, Resource.fromModel<{ modelName: string }>(model, draft.options));
        drafts.set(each, draft);
      } catch (error) {
        failures.set(each, error instanceof Error ? error.message : String(error));
      }
    }
    if (drafts.size < served.length) continue;

    const findings = registry.check({ advisory: true });
    if (findings.length === 0)
      return new Map(found.map((each) => [each, drafts.get(each) ?? failures.get(each) ?? '']));
    for (const each of served) {
      const known = new Map(refused.get(each));
      for (const { path, message } of findings.filter(({ resource }) => resource === each.survey.name)) {
        const top = path?.split('.')[0];
        if (top === undefined || known.has(top)) failures.set(each, message);
        else refused.get(each)?.set(top, message);
      }
    }
  }
}

interface Prettier {
  resolveConfig(file: string): Promise<object | null>;
  format(text: string, options: object): Promise<string>;
}

/** The text in the project's own style, if the project has Prettier. */
async function formatted(text: string, filepath: string): Promise<string> {
  try {
    const prettier = createRequire(filepath)('prettier') as Prettier;
    return await prettier.format(text, { ...(await prettier.resolveConfig(filepath)), filepath });
  } catch {
    return text;
  }
}

/** The first declarations for a module's models. Without `outPath`, they are for a file beside that module. */
export async function firstDeclarations(path: string, outPath: string | undefined): Promise<string> {
  const out = resolve(outPath ?? join(dirname(path), `resources${extname(path)}`));
  const { found, imports, usesRequire } = await findModels(path, out);
  const drafts = [...draftAll(found)];
  const resources = drafts.map(([each, draft]) =>
    draft instanceof Draft
      ? printResource(each, draft, isTypeScript(out))
      : comment(`${each.survey.name} is not served. ${draft}`),
  );
  const accessors = drafts
    .flatMap(([, draft]) => (draft instanceof Draft ? draft.fields : []))
    .flatMap(({ value, isGuess }) => (value && !isGuess ? value.constructor.name : []));
  const names = `{ ${[...new Set([...accessors, 'Registry', 'Resource'])].sort().join(', ')} }`;
  const library = usesRequire ? `const ${names} = require('jsonapify-ts');` : `import ${names} from 'jsonapify-ts';`;
  const castNote = resources.some((text) => text.includes("' as string"))
    ? `\n// "as string" marks a path that the model's type may lack, such as a plugin's.`
    : '';
  const sections = [
    [library, ...imports].join('\n'),
    `${ADVICE}${castNote}\n${usesRequire ? '' : 'export '}const registry = new Registry({ strict: 'all' });`,
    ...resources,
    ...(usesRequire ? ['module.exports = { registry };'] : []),
  ];
  return formatted(`${sections.join('\n\n')}\n`, out);
}
