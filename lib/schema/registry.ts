import { checkText } from '../declare/accessors';
import type { Finding } from '../declare/checks/findings';
import { BOOLEAN, checkOptions, type Check } from '../declare/option-checks';
import { Resource } from '../declare/resource';
import { describeFindings, findingsOf } from './checks';
import { checkLinks } from './checks/link-checks';
import { CompiledRegistry } from './resource-type';

/** The options of `new Registry`. */
export interface RegistryOptions {
  /** Refuses to serve while `check()` has a finding. `'all'` counts the advisory ones too. Other findings are warnings. */
  strict?: boolean | 'all';
}

const STRICT: Check = [(value) => value === 'all' || typeof value === 'boolean', "'all', true or false"];

function refuse(findings: readonly Finding[]): void {
  if (findings.length > 0)
    throw new TypeError(`A strict registry serves nothing while it has a finding. ${describeFindings(findings)}`);
}

/** A set of resources by name. Names resolve when a request needs them, so the order of adding and mounting is free. */
export class Registry {
  private readonly resources = new Map<string, Resource>();
  private readonly strict: boolean | 'all';
  /** The messages that have been emitted as warnings. */
  private readonly warned = new Set<string>();
  private cache: CompiledRegistry | undefined;
  /** The findings that stop it from serving, as the first request since the last change found them. */
  private refused: readonly Finding[] | undefined;

  constructor(options: RegistryOptions = {}) {
    checkOptions(options, { strict: STRICT }, 'A registry');
    this.strict = options.strict ?? false;
  }

  /** Throws when the name, or the resource's type or path, is taken. */
  addResource(name: string, resource: Resource): this {
    checkText(name, "A resource's name", "addResource('Article', resource)");
    if (!(resource instanceof Resource)) throw new TypeError(`addResource("${name}", resource) takes a Resource.`);
    const pathOf = ({ options, type }: Resource): string => options.path ?? type;
    for (const [otherName, other] of this.resources) {
      const isSame = {
        name: otherName === name,
        type: other.type === resource.type,
        path: pathOf(other) === pathOf(resource),
      };
      const [clash] = Object.entries(isSame).find(([, same]) => same) ?? [];
      if (clash)
        throw new TypeError(
          `"${name}" has the same ${clash} as the registered resource "${otherName}". Change it, or remove that one first.`,
        );
    }
    checkLinks(new Map(this.resources).set(name, resource));
    this.resources.set(name, resource);
    this.cache = this.refused = undefined;
    return this;
  }

  /** The resource of this name, if there is one. */
  getResource(name: string): Resource | undefined {
    return this.resources.get(name);
  }

  /** Removes a resource, and says whether there was one. */
  removeResource(name: string): boolean {
    this.cache = this.refused = undefined;
    return this.resources.delete(name);
  }

  /**
   * Lists the likely mistakes in the declarations, such as an exposed password. It needs no connection.
   * The advisory ones are listed with `advisory: true`, which is the default under `strict: 'all'`.
   */
  check(options: { advisory?: boolean } = {}): Finding[] {
    checkOptions(options, { advisory: BOOLEAN }, 'check()');
    return findingsOf(this.resources, () => this.compiled, { advisory: options.advisory ?? this.strict === 'all' });
  }

  /** @internal Call it when a router is made. A strict registry throws its findings, and another warns of the certain ones. */
  checkAtMount(): void {
    refuse(this.review(!this.strict));
  }

  /** @internal Call it before serving each request. The checks run only once after each change. */
  checkAtUse(): void {
    refuse((this.refused ??= this.review(false)));
  }

  /** @internal */
  get isEmpty(): boolean {
    return this.resources.size === 0;
  }

  /** @internal */
  get compiled(): CompiledRegistry {
    return (this.cache ??= new CompiledRegistry(this.resources));
  }

  /** Gives the findings that stop this registry from serving. If there are none, it warns of the others. */
  private review(mayGrow: boolean): Finding[] {
    const findings = findingsOf(this.resources, () => this.compiled, { advisory: true, mayGrow });
    const refused = findings.filter(({ advisory }) => (advisory ? this.strict === 'all' : this.strict));
    if (refused.length === 0) this.warn(findings);
    return refused;
  }

  private warn(findings: readonly Finding[]): void {
    // The advice for an exposed secret covers writing too.
    const isRepeat = ({ code, resource, path }: Finding): boolean =>
      code === 'writable_secret' &&
      findings.some((other) => other.code === 'exposed_secret' && other.resource === resource && other.path === path);
    const fresh = findings.filter(
      (finding) => finding.code !== 'open_access' && !isRepeat(finding) && !this.warned.has(finding.message),
    );
    if (fresh.length === 0) return;
    for (const { message } of fresh) this.warned.add(message);
    process.emitWarning(describeFindings(fresh), { code: 'JSONAPIFY_FINDINGS' });
  }
}

/** The registry that middleware uses unless it is given another. */
export const Runtime = new Registry();

/** @internal The check of an option that names a registry. */
export const REGISTRY: Check = [(value: unknown): boolean => value instanceof Registry, 'a Registry'];
