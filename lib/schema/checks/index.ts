import { FINDING_CODES, type Finding, type FindingCode } from '../../declare/checks/findings';
import type { Resource } from '../../declare/resource';
import { ResourceNames } from '../resource-names';
import type { CompiledRegistry } from '../resource-type';
import { invalidDeclarations } from './declaration-checks';
import { exposedSecrets, writablePrivileges, writableSecrets } from './field-checks';
import { emptyVirtuals, uncheckedReferences, unservedReferences } from './reference-checks';
import { cannotCreate, hardDelete, openAccess, skippedMiddleware } from './resource-checks';
import { Subject, type Problem } from './subject';

/** The checks that look at one resource, which need not be compiled. */
const CHECKS: Readonly<Record<Exclude<FindingCode, 'invalid_declaration'>, (subject: Subject) => Problem[]>> = {
  exposed_secret: exposedSecrets,
  writable_privilege: writablePrivileges,
  skipped_middleware: skippedMiddleware,
  hard_delete: hardDelete,
  cannot_create: cannotCreate,
  unserved_reference: unservedReferences,
  empty_virtual: emptyVirtuals,
  open_access: openAccess,
  writable_secret: writableSecrets,
  unchecked_reference: uncheckedReferences,
};

/** Every finding of these codes is advisory. */
const ADVISORY: readonly FindingCode[] = ['writable_secret', 'unchecked_reference', 'invalid_declaration'];
/** A resource that is added later may settle these. */
const PROVISIONAL: readonly FindingCode[] = ['unserved_reference', 'invalid_declaration'];

function problemsOf(code: keyof typeof CHECKS, subject: Subject): Problem[] {
  const { base, names } = subject;
  // A base's `acknowledge` covers what the base has too, and nothing that its subtype adds.
  const settled = base?.options.acknowledge?.includes(code) ? CHECKS[code](new Subject(base, undefined, names)) : [];
  return CHECKS[code](subject).filter((problem) => !settled.some(({ message }) => message === problem.message));
}

/** Checks every resource. While `mayGrow`, it leaves out the findings that a resource added later could settle. */
export function findingsOf(
  resources: ReadonlyMap<string, Resource>,
  compile: () => CompiledRegistry,
  { advisory, mayGrow = false }: { advisory: boolean; mayGrow?: boolean },
): Finding[] {
  const names = new ResourceNames(resources);
  const codes = FINDING_CODES.filter(
    (code) => (advisory || !ADVISORY.includes(code)) && !(mayGrow && PROVISIONAL.includes(code)),
  );
  const invalid = codes.includes('invalid_declaration') ? invalidDeclarations(resources, compile) : undefined;
  const findings = [...resources].flatMap(([name, resource]) => {
    const base = names.baseOf(resource);
    if (mayGrow && !base && resource.options.extends !== undefined) return [];
    const subject = new Subject(resource, base, names);
    return codes.flatMap((code) => {
      if (resource.options.acknowledge?.includes(code)) return [];
      const problems = code === 'invalid_declaration' ? (invalid?.get(name) ?? []) : problemsOf(code, subject);
      return problems.map((problem) => ({
        code,
        resource: name,
        ...problem,
        message: `"${name}" ${problem.message}`,
        ...(ADVISORY.includes(code) && { advisory: true as const }),
      }));
    });
  });
  return findings.filter((finding) => advisory || !finding.advisory);
}

export const describeFinding = ({ code, advisory, message }: Finding): string =>
  `${code}${advisory ? ' (advisory)' : ''}: ${message}`;

export function describeFindings(findings: readonly Finding[]): string {
  const count = findings.length === 1 ? '1 finding' : `${findings.length} findings`;
  return [`The registry has ${count}:`, ...findings.map((finding) => `- ${describeFinding(finding)}`)].join('\n');
}
