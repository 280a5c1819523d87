import { checkText } from '../declare/accessors';
import type { Finding } from '../declare/checks/findings';
import { BOOLEAN, checkOptions } from '../declare/option-checks';
import { Resource } from '../declare/resource';
import { describeFindings, findingsOf } from './checks';
import { checkBaseLinkage } from './inherit';
import { checkKeys } from './key-path';
import { ResourceNames } from './resource-names';
import { CompiledRegistry } from './resource-type';

/** The options of `new Registry`. */
export interface RegistryOptions {
  /** Refuses to serve while `check()` has a finding. Without it, findings are warnings. */
  strict?: boolean;
}

function refuse(findings: readonly Finding[]): void {
  if (findings.length > 0)
    throw new TypeError(`A strict registry serves nothing while it has a finding. ${describeFindings(findings)}`);
}

/** A set of resources by name. Names resolve when a request needs them, so the order of adding and mounting is free. */
export class Registry {
  private readonly resources = new Map<string, Resource>();
  private readonly isStrict: boolean;
  /** The messages that have been emitted as warnings. */
  private readonly warned = new Set<string>();
  private cache: CompiledRegistry | undefined;
  /** What the first request since the last change found. */
  private findings: readonly Finding[] | undefined;

  constructor(options: RegistryOptions = {}) {
    checkOptions(options, { strict: BOOLEAN }, 'A registry');
    this.isStrict = options.strict === true;
  }

  /** Throws when the name, or the resource's type or path, is taken. */
  addResource(name: string, resource: Resource): this {
    checkText(name, "A resource's name", "addResource('Article', resource)");
    if (!(resource instanceof Resource)) throw new TypeError(`addResource("${name}", resource) takes a Resource.`);
    const pathOf = ({ options, type }: Resource): string => options.path ?? type;
    for (const [otherName, other] of this.resources) {
      const clash =
        otherName === name
          ? 'name'
          : other.type === resource.type
            ? 'type'
            : pathOf(other) === pathOf(resource)
              ? 'path'
              : '';
      if (clash)
        throw new TypeError(
          `"${name}" has the same ${clash} as the registered resource "${otherName}". Change it, or remove that one first.`,
        );
    }
    const names = new ResourceNames(new Map(this.resources).set(name, resource));
    for (const each of [...this.resources.values(), resource]) checkBaseLinkage(names.baseOf(each), each);
    checkKeys([...this.resources.values(), resource], names);
    this.resources.set(name, resource);
    this.cache = this.findings = undefined;
    return this;
  }

  /** The resource of this name, if there is one. */
  getResource(name: string): Resource | undefined {
    return this.resources.get(name);
  }

  /** Removes a resource, and says whether there was one. */
  removeResource(name: string): boolean {
    this.cache = this.findings = undefined;
    return this.resources.delete(name);
  }

  /** Lists the likely mistakes in the declarations, such as an exposed password. It needs no connection. */
  check(): Finding[] {
    return findingsOf(this.resources);
  }

  /** @internal Call it when a router is made. A strict registry throws its findings, and another warns of the certain ones. */
  checkAtMount(): void {
    if (this.isStrict) refuse(this.check());
    else this.warn(findingsOf(this.resources, true));
  }

  /** @internal Call it before serving each request. The checks run only once after each change. */
  checkAtUse(): void {
    if (!this.findings) {
      this.findings = this.check();
      if (!this.isStrict) this.warn(this.findings);
    }
    if (this.isStrict) refuse(this.findings);
  }

  /** @internal */
  get compiled(): CompiledRegistry {
    return (this.cache ??= new CompiledRegistry(this.resources));
  }

  private warn(findings: readonly Finding[]): void {
    const fresh = findings.filter(({ code, message }) => code !== 'open_access' && !this.warned.has(message));
    if (fresh.length === 0) return;
    for (const { message } of fresh) this.warned.add(message);
    process.emitWarning(describeFindings(fresh), { code: 'JSONAPIFY_FINDINGS' });
  }
}

/** The registry that middleware uses unless it is given another. */
export const Runtime = new Registry();
