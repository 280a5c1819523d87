import type { Access } from '../access/access';
import type { TypedRow } from '../access/scope-evaluator';
import type { BoundField } from '../declare/bound-field';
import { knownField, unknownMember, type FieldEdit, type WriteRules } from '../document/attribute-changes';
import { malformed, type SentIdentifier, type SentRelationship, type SentResource } from '../document/request-document';
import type { Faults } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { membersFilter } from '../read/members';
import { identityNeeds } from '../read/record-cache';
import { relationshipNotFound } from '../read/related';
import { findByIds } from '../read/target';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';
import { withPaths } from '../store/store-queries';
import { mapDefined } from '../util/json';
import { quote } from '../util/names';
import { groupedBy } from '../util/remembered';
import { inStoredOrder, replacement } from './linkage-edits';
import type { Lookups } from './lookups';

/** A sent identifier whose type fits its relationship. */
interface Member {
  readonly sent: SentIdentifier;
  readonly target: ResourceType;
  /** The type as sent: the target or one of its subtypes. */
  readonly type: ResourceType;
  readonly id: string;
  readonly identity: string;
}

interface LinkageChange {
  readonly relationship: Relationship;
  readonly sent: SentRelationship;
  readonly members: readonly Member[];
  /** The caller cannot read the relationship, so nothing may depend on what it holds. */
  readonly isWriteOnly: boolean;
  /** The stored references that the caller can see, by identity. */
  readonly visible: Map<string, Reference>;
  /** The identity of each stored reference in turn, with undefined for one that the caller cannot see. */
  readonly stored: { readonly reference: Reference; readonly identity: string | undefined }[];
}

const identityOf = (type: ResourceType, id: string): string => `${type.root.type}/${id}`;

function memberOf({ name, targets }: Relationship, sent: SentIdentifier): Member {
  if (sent.id === undefined)
    throw malformed(
      `${sent.pointer}/lid`,
      'A "lid" can only name a resource that an earlier atomic operation created. Send an "id".',
    );
  for (const target of targets) {
    const type = target.member(sent.type);
    const id = target.id.canonical(sent.id) ?? sent.id;
    if (type) return { sent, target, type, id, identity: identityOf(target, id) };
  }
  const expected = targets.map(({ type }) => `"${type}"`).join(' or ');
  throw failureAt(
    `${sent.pointer}/type`,
    'type_mismatch',
    `"${name}" holds resources of type ${expected}, not ${quote(sent.type)}.`,
  );
}

/** Whether a change gives a to-one a new target. Then it does not matter whether the caller can see the old one. */
function pointsElsewhere({ relationship, members: [member] }: LinkageChange, row: Row): boolean {
  if (
    relationship.many ||
    relationship.isInverse ||
    relationship.hasKey ||
    !member ||
    member.target.id !== member.target.key
  )
    return false;
  return !relationship.keysOf(row).includes(member.id);
}

/** Turns a request's linkage into edits: checked for type and existence, and keeping what the caller cannot see. */
export class RelationshipChanges {
  readonly edits: FieldEdit[] = [];
  readonly touched = new Set<BoundField>();

  /** The keys that each named relationship should hold afterwards. */
  readonly expected = new Map<Relationship, string[]>();
  /** The targets that were looked up and found visible, so that the answer need not look them up again. */
  readonly checked: TypedRow[] = [];
  private readonly changes: LinkageChange[] = [];

  constructor(
    private readonly access: Access,
    private readonly lookups: Lookups,
    private readonly rules: WriteRules,
    private readonly faults: Faults,
  ) {}

  /** `current` gives the record before the change, which for a new one is what its selector set. */
  async plan(resource: SentResource, current: () => Row): Promise<void> {
    const { rules, faults } = this;
    const { type } = rules.visible;
    const parsed = mapDefined(resource.relationships, ([name, sent]) =>
      faults.attempt(() => this.parse(name, sent, resource)),
    );
    const needsCurrent = parsed.filter(
      (change) => !rules.canWrite(change.relationship.field) || !(rules.isNew || pointsElsewhere(change, current())),
    );
    const followed = needsCurrent.map(({ relationship }) => relationship);
    const cache = followed.length > 0 ? await this.lookups.linkage({ type, row: current() }, followed) : undefined;
    for (const change of parsed) {
      const { relationship, sent, visible, stored } = change;
      if (relationship.isInverse) await this.loadInverse(change, current);
      else if (resource.isLinkageOnly) this.expected.set(relationship, relationship.keysOf(current()));
      for (const reference of needsCurrent.includes(change) ? relationship.referencesOf(current()) : []) {
        const identifier = cache?.identifierOf(reference);
        const identity = identifier && identityOf(reference.target as ResourceType, identifier.id);
        if (identity !== undefined) visible.set(identity, reference);
        stored.push({ reference, identity });
        const record = cache?.get(reference);
        if (record) this.checked.push(record);
      }
      if (rules.canWrite(relationship.field)) this.accept(change);
      else if (resource.isLinkageOnly || !this.isUnchanged(change)) {
        faults.add(
          failureAt(
            sent.pointer,
            'field_not_writable',
            `The relationship "${relationship.name}" cannot be changed here.`,
          ),
        );
      }
    }
  }

  /** Looks the new members up, one query for each type, and makes the edits. */
  async resolve(): Promise<void> {
    const found = this.lookups.targets;
    const isNew = ({ isWriteOnly, visible, sent }: LinkageChange, { identity }: Member): boolean =>
      sent.mode !== 'remove' && (isWriteOnly || !visible.has(identity));
    const added = this.changes.flatMap((change) => change.members.filter((member) => isNew(change, member)));
    const wanted = groupedBy(
      added.filter(({ identity }) => !found.has(identity)),
      ({ target }) => target,
    );
    await this.access.each([...wanted], async ([target, members]) => {
      const keyed = [...this.rules.visible.type.relationships.values()].filter(
        (each) => each.hasKey && !each.isInverse && each.target === target,
      );
      const keyPaths = keyed.map((each) => each.keyOf(target).path);
      const { paths } = keyed.length > 0 ? withPaths(identityNeeds(target), keyPaths) : identityNeeds(target);
      for (const row of await findByIds(this.access, target, [...new Set(members.map(({ id }) => id))], paths)) {
        const type = target.typeOf(row);
        found.set(identityOf(target, target.idOf(row)), { type, row });
        this.checked.push({ type, row });
      }
    });
    for (const change of this.changes) {
      const references = mapDefined(change.members, (member) => {
        if (!isNew(change, member)) return change.visible.get(member.identity);
        const { type, row } = found.get(member.identity) ?? {};
        if (row && (type === member.type || type?.base === member.type)) return this.referenceTo(change, member, row);
        const detail = `There is no resource of type "${member.sent.type}" with the id ${quote(member.id)}.`;
        this.faults.add(failureAt(member.sent.pointer, 'related_resource_not_found', detail));
        return undefined;
      });
      this.edit(change, references);
    }
  }

  private referenceTo({ relationship }: LinkageChange, { target, sent }: Member, row: Row): Reference | undefined {
    const [key] = relationship.keyOf(target).keysOf(row);
    if (key !== undefined) return { target, key, model: target.store.name };
    const detail = `This resource has no value for the key that "${relationship.name}" refers by.`;
    this.faults.add(failureAt(sent.pointer, 'invalid_field_value', detail));
    return undefined;
  }

  private parse(name: string, sent: SentRelationship, resource: SentResource): LinkageChange {
    const { visible } = this.rules;
    const relationship = knownField(this.rules, name) && visible.type.relationships.get(name);
    if (!relationship)
      throw resource.isLinkageOnly
        ? relationshipNotFound(this.access, visible.type, name)
        : unknownMember(this.rules, 'relationships', name, sent.pointer);
    if (sent.mode !== 'replace' && !relationship.many)
      throw malformed(sent.pointer, `"${name}" is to-one, so it can only be replaced.`);
    if (Array.isArray(sent.linkage) !== relationship.many) {
      const expected = relationship.many
        ? 'an array of resource identifiers, which may be empty'
        : 'one resource identifier, or null';
      throw malformed(resource.isLinkageOnly ? sent.pointer : `${sent.pointer}/data`, `"${name}" takes ${expected}.`);
    }
    const identifiers = Array.isArray(sent.linkage) ? sent.linkage : sent.linkage ? [sent.linkage] : [];
    const members = mapDefined(identifiers, (each) => this.faults.attempt(() => memberOf(relationship, each)));
    const staysAsSent = members.length < 2 || (relationship.isOrdered && sent.mode === 'replace');
    return {
      relationship,
      sent,
      members: staysAsSent ? members : [...new Map(members.map((member) => [member.identity, member])).values()],
      isWriteOnly: !visible.readable.has(name),
      visible: new Map(),
      stored: [],
    };
  }

  private async loadInverse({ relationship, members, visible }: LinkageChange, current: () => Row): Promise<void> {
    const { target, owner } = relationship;
    if (this.rules.isNew) return;
    const filter = await membersFilter(this.access, relationship, relationship.keyOf(owner).keysOf(current()));
    const { rows } = await this.access.find(target, { filter, paths: [target.id.path], limit: members.length + 1 });
    for (const row of rows) visible.set(identityOf(target, target.idOf(row)), { target, key: row.key });
  }

  private isUnchanged({ members, visible }: LinkageChange): boolean {
    return (
      (this.rules.isNew && members.length === 0) ||
      (new Set(members.map(({ identity }) => identity)).size === visible.size &&
        members.every(({ identity }) => visible.has(identity)))
    );
  }

  private accept(change: LinkageChange): void {
    const { relationship, sent, members, visible, stored, isWriteOnly } = change;
    const shown = relationship.isOrdered ? mapDefined(stored, ({ identity }) => identity) : [...visible.keys()];
    const isSame =
      sent.mode === 'replace' &&
      members.length === shown.length &&
      members.every(({ identity }, index) => identity === shown[index]);
    if (!this.rules.isNew && (isWriteOnly ? sent.linkage === null : isSame)) return;
    this.touched.add(relationship.field);
    if (sent.linkage !== null || relationship.field.options.nullable !== false) this.changes.push(change);
    else this.faults.add(failureAt(sent.pointer, 'invalid_field_value', `"${relationship.name}" cannot be null.`));
  }

  private edit({ relationship, sent, visible, stored, isWriteOnly }: LinkageChange, named: readonly Reference[]): void {
    const { tagOf } = relationship;
    const namedTags = new Set(named.map(tagOf));
    const hidden = new Set(
      mapDefined(stored, ({ reference, identity }) => (identity === undefined ? reference : undefined)),
    );
    const all = stored.map(({ reference }) => reference);
    const shown = relationship.isOrdered ? all.filter((each) => !hidden.has(each)) : [...visible.values()];
    const shownTags = new Set(shown.map(tagOf));
    const added = named.filter((reference) => !shownTags.has(tagOf(reference)));
    const kept =
      sent.mode === 'replace'
        ? named
        : sent.mode === 'add'
          ? [...shown, ...added]
          : shown.filter((each) => !namedTags.has(tagOf(each)));
    const next = !relationship.many
      ? kept
      : !relationship.isOrdered
        ? [...kept, ...hidden]
        : sent.mode === 'remove'
          ? all.filter((each) => hidden.has(each) || !namedTags.has(tagOf(each)))
          : inStoredOrder(all, hidden, kept);
    const changed = sent.mode === 'add' ? added : named;
    if (sent.mode !== 'replace' && !isWriteOnly && changed.length === 0) return;
    this.expected.set(
      relationship,
      next.map(({ key }) => key),
    );
    const delta = sent.mode === 'replace' || isWriteOnly ? undefined : { mode: sent.mode, references: changed };
    for (const edit of this.faults.attempt(() => replacement(relationship, next, sent.pointer, delta)) ?? [])
      this.edits.push({ field: relationship.field, edit });
  }
}
