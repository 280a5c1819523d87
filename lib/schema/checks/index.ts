import { FINDING_CODES, type Finding, type FindingCode } from '../../declare/checks/findings';
import type { Resource } from '../../declare/resource';
import { ResourceNames } from '../resource-names';
import { emptyVirtuals, exposedSecrets, unservedReferences, writablePrivileges } from './field-checks';
import { cannotCreate, hardDelete, openAccess, skippedMiddleware } from './resource-checks';
import { Subject, type Problem } from './subject';

const CHECKS: Readonly<Record<FindingCode, (subject: Subject) => Problem[]>> = {
  exposed_secret: exposedSecrets,
  writable_privilege: writablePrivileges,
  skipped_middleware: skippedMiddleware,
  hard_delete: hardDelete,
  cannot_create: cannotCreate,
  unserved_reference: unservedReferences,
  empty_virtual: emptyVirtuals,
  open_access: openAccess,
};

function unacknowledged(code: FindingCode, subject: Subject): Problem[] {
  const { resource, base, names } = subject;
  if (resource.options.acknowledge?.includes(code)) return [];
  // A base's `acknowledge` covers what the base has too, and nothing that its subtype adds.
  const settled = base?.options.acknowledge?.includes(code) ? CHECKS[code](new Subject(base, undefined, names)) : [];
  return CHECKS[code](subject).filter((problem) => !settled.some(({ message }) => message === problem.message));
}

/** Checks every resource. While `mayGrow`, it leaves out the findings that a resource added later could settle. */
export function findingsOf(resources: ReadonlyMap<string, Resource>, mayGrow = false): Finding[] {
  const names = new ResourceNames(resources);
  const codes = FINDING_CODES.filter((code) => !mayGrow || code !== 'unserved_reference');
  return [...resources].flatMap(([name, resource]) => {
    const base = names.baseOf(resource);
    if (mayGrow && !base && resource.options.extends !== undefined) return [];
    const subject = new Subject(resource, base, names);
    return codes.flatMap((code) =>
      unacknowledged(code, subject).map((problem) => ({
        code,
        resource: name,
        ...problem,
        message: `"${name}" ${problem.message}`,
      })),
    );
  });
}

export function describeFindings(findings: readonly Finding[]): string {
  const count = findings.length === 1 ? '1 finding' : `${findings.length} findings`;
  return [`The registry has ${count}:`, ...findings.map(({ code, message }) => `- ${code}: ${message}`)].join('\n');
}
