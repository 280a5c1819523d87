// Finds the mistakes that only show once resources are linked, which a registry otherwise does at their first request.
import type { Resource } from '../../declare/resource';
import { resolveLimits } from '../../query/limits';
import { CompiledRegistry, type Relationship, type ResourceType } from '../resource-type';
import { widestTypes } from '../visible-types';
import type { Problem } from './subject';

/** A router may raise these limits, so a default that exceeds them is not yet a mistake. */
const ROOMY_LIMITS = { sortKeys: 2 ** 30, includeDepth: 2 ** 30, includePaths: 2 ** 30 };

const fails = (error: unknown): string => `would answer 500. ${error instanceof Error ? error.message : String(error)}`;
const hasEveryKey = (path: string): boolean => path.split('.').includes('$*');
const EVERY_KEY = 'No query can reach every key of a Map. Name one key, or keep the values in an array.';

function relationshipFault(relationship: Relationship): string | undefined {
  try {
    const { holder, target, isInverse, name } = relationship;
    if (!isInverse) return undefined;
    const inverse = `has the Inverse "${name}" on "${holder.path}" of ${target.store.name}`;
    if (hasEveryKey(holder.path)) return `${inverse}, which is always empty. ${EVERY_KEY}`;
    const shape = target.store.trail(holder.path)?.at(-1);
    const { kind, virtual } = (shape?.kind === 'array' ? shape.element : shape) ?? {};
    const holdsIds = !virtual && kind !== 'map' && kind !== 'object';
    return holdsIds ? undefined : `${inverse}, which stores no id. Name the path that holds the reference.`;
  } catch (error) {
    return fails(error);
  }
}

function problemsOf(type: ResourceType): Problem[] {
  const problems: Problem[] = [];
  for (const relationship of type.relationships.values()) {
    const message = relationship.isInherited ? undefined : relationshipFault(relationship);
    if (message) problems.push({ path: relationship.field.declaredName, message });
  }
  for (const { path = '', declaredName } of type.resource.fields) {
    const message = `has the field "${declaredName}" on "${path}", which is always null. ${EVERY_KEY}`;
    if (hasEveryKey(path)) problems.push({ path, message });
  }
  return problems;
}

function defaultsProblems(type: ResourceType): Problem[] {
  const { defaultSort, defaultInclude } = type.resource.options;
  if (defaultSort === undefined && defaultInclude === undefined) return [];
  try {
    widestTypes(type.registry).initialPlan(type, resolveLimits(ROOMY_LIMITS, type.limits));
    return [];
  } catch (error) {
    return [{ message: fails(error) }];
  }
}

/** The problems of each resource, by its name. `compile` gives the registry's own compiled form, so the work is done once. */
export function invalidDeclarations(
  resources: ReadonlyMap<string, Resource>,
  compile: () => CompiledRegistry,
): Map<string, Problem[]> {
  let types: readonly ResourceType[];
  try {
    ({ types } = compile());
  } catch (error) {
    return new Map([[culpritOf(resources), [{ message: fails(error) }]]]);
  }
  const problems = new Map(types.map((type) => [type.name, problemsOf(type)]));
  // A broken relationship also breaks the defaults, which would only repeat its message.
  const known = [...problems.values()].flat().map(({ message }) => message);
  for (const type of types)
    problems.get(type.name)?.push(...defaultsProblems(type).filter(({ message }) => !known.includes(message)));
  return problems;
}

/** Compiles again, to see which resource was being compiled when it failed. */
function culpritOf(resources: ReadonlyMap<string, Resource>): string {
  const unfinished: string[] = [];
  class Watched extends CompiledRegistry {
    override named(name: string, asker?: string): ResourceType {
      unfinished.push(name);
      const type = super.named(name, asker);
      unfinished.pop();
      return type;
    }
  }
  try {
    new Watched(resources);
  } catch {
    // The caller has the error already.
  }
  return unfinished.findLast((name) => resources.has(name)) ?? '';
}
