import type { Access } from '../access/access';
import { fieldsByRow } from '../access/row-rules';
import { ScopeEvaluator } from '../access/scope-evaluator';
import type { RelationshipObject, ResourceIdentifier, ResourceObject } from '../declare/contract';
import { combineNeeds } from '../declare/field-sources';
import { renderResource } from '../document/render';
import { versionOf } from '../document/version';
import type { QueryPlan } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { Layout } from '../schema/visible-fields';
import type { Row } from '../store/row';
import type { Needs } from '../store/store-queries';
import { own } from '../util/json';
import { groupedBy, remembered } from '../util/remembered';
import { readCustom } from './custom-accessors';
import { gather } from './gathered';
import { IncludeLoader, treeOf } from './includes';
import { identify, identityNeeds, RecordCache, type Loaded } from './record-cache';

/** The resources of a response. */
export interface Presented {
  readonly data: ResourceObject[];
  readonly included: ResourceObject[] | undefined;
  /** Of the first primary resource, where it was asked for. */
  readonly version?: string | undefined;
}

export type Shaping = Pick<QueryPlan, 'fields' | 'includes'>;

/** Every readable field, and nothing included. */
export const UNSHAPED: Shaping = { fields: {}, includes: null };

const WHOLE_DOCUMENT: Needs = { paths: 'visible', hydrate: true };
const hasRenderHook = ({ options }: ResourceType): boolean => options.beforeRender !== undefined;

/** Turns rows into the resource objects that one caller is sent. */
export class Presenter {
  readonly cache: RecordCache;
  private readonly layouts = new Map<ResourceType, Layout>();
  /** For the records on which a `readableWhere` hides something. */
  private rowLayouts: Map<Loaded, Layout> | undefined;
  /** On the records that were rendered last. */
  private evaluator: ScopeEvaluator | undefined;

  constructor(
    private readonly access: Access,
    private readonly shaping: Shaping,
    /** The response is a list or a live event, where a type with `etags` shows the version of each resource. */
    private readonly showsEtags = false,
  ) {
    this.cache = new RecordCache(access);
  }

  /** What to load of a collection: the fields shown, and the references that includes follow even where they are not. */
  readonly needsOf = (collection: ResourceType): Needs => {
    const layout = this.layoutOf(collection);
    if (
      collection.subtypes.length === 0 &&
      !hasRenderHook(collection) &&
      layout === this.access.fieldsOf(collection).whole
    )
      return layout;
    const followed = this.shaping.includes?.flatMap((path) => path.split('.')) ?? [];
    const needs = collection.family.flatMap((type) => [
      hasRenderHook(type)
        ? WHOLE_DOCUMENT
        : this.showsEtagOf(type)
          ? this.access.fieldsOf(type).whole
          : this.layoutOf(type),
      ...followed.flatMap((name) => this.access.fieldsOf(type).relationship(name)?.field ?? []),
    ]);
    return combineNeeds([identityNeeds(collection), ...needs]);
  };

  async present(collection: ResourceType, rows: readonly Row[], withVersion = false): Promise<Presented> {
    return this.presentRecords(
      rows.map((row) => this.cache.add(collection, row, !this.access.request.trash)),
      withVersion,
    );
  }

  async presentRecords(primary: readonly Loaded[], withVersion = false): Promise<Presented> {
    const included = this.shaping.includes && (await this.loadIncludes(primary));
    const records = included ? primary.concat(included) : primary;
    const objects = await this.renderPlain(records);
    const version =
      withVersion && primary[0] ? versionOf(objects[0] as ResourceObject, this.layoutOf(primary[0].type)) : undefined;
    const etags =
      this.showsEtags && primary.some(({ type }) => this.showsEtagOf(type)) ? await this.etagsOf(primary, objects) : [];
    if (records.some(this.needsFinishing)) await this.finish(records, objects);
    etags.forEach((etag, index) => {
      const object = objects[index] as ResourceObject;
      if (etag) object.meta = { ...object.meta, etag };
    });
    return {
      data: objects.slice(0, primary.length),
      included: included ? objects.slice(primary.length) : undefined,
      version,
    };
  }

  async loadIncludes(primary: readonly Loaded[]): Promise<Loaded[]> {
    for (const record of primary) record.isShown = true;
    const loader = this.includeLoader(primary.length);
    await loader.load(primary, treeOf(this.shaping.includes ?? []));
    return loader.included;
  }

  /** The included resources of a response whose primary data is linkage. */
  async presentIncluded(records: readonly Loaded[]): Promise<ResourceObject[]> {
    const objects = await this.renderPlain(records);
    await this.finish(records, objects);
    return objects;
  }

  includeLoader(primaryCount: number): IncludeLoader {
    return new IncludeLoader(this.access, this.cache, this.needsOf, primaryCount);
  }

  /** The resource objects as the version covers them: gathered fields are null, and no `beforeRender` has run. */
  async renderPlain(records: readonly Loaded[]): Promise<ResourceObject[]> {
    if (records.some(({ type }) => type.hasRowRules)) await this.judgeRows(records);
    await this.cache.prepareLinkage(records, (type) => this.layoutOf(type).relationships);
    const withCustom = records.filter(({ type }) => this.layoutOf(type).custom.length > 0);
    if (withCustom.length > 0)
      await this.access.each(withCustom, (record) => readCustom(this.access, record, this.layoutFor(record).custom));
    this.access.db.checkPresent();
    return records.map((record) =>
      renderResource(record, this.layoutFor(record), this.access.caller.links, this.linkageOf),
    );
  }

  /** Adds all that lies outside the version. */
  async finish(records: readonly Loaded[], objects: ResourceObject[]): Promise<void> {
    const slots = records.flatMap((record, index) =>
      this.layoutFor(record).gathered.map((field) => ({ field, record, object: objects[index] as ResourceObject })),
    );
    await gather(this.access, this.cache, this.evaluator as ScopeEvaluator, slots);
    await this.access.each([...records.entries()], async ([index, { type, row }]) => {
      for (const options of type.lineage) {
        if (!options.beforeRender) continue;
        const object = objects[index] as ResourceObject;
        objects[index] =
          (await options.beforeRender(object, { req: this.access.req, record: type.store.documentOf(row) })) ?? object;
      }
    });
  }

  /** Needs `cache.prepareLinkage` first. */
  readonly linkageOf = (record: Loaded, relationship: Relationship): RelationshipObject['data'] => {
    if (relationship.isInverse) {
      const members = record.inverse?.get(relationship.name)?.map(identify);
      return members && relationship.isHasOne ? (members[0] ?? null) : members;
    }
    const identifiers: ResourceIdentifier[] = [];
    for (const reference of record.references?.[relationship.place] ?? relationship.referencesOf(record.row)) {
      const identifier = this.cache.identifierOf(reference);
      if (identifier) identifiers.push(identifier);
    }
    return relationship.many ? identifiers : (identifiers[0] ?? null);
  };

  private showsEtagOf({ options }: ResourceType): boolean {
    return this.showsEtags && options.etags === true;
  }

  /** A version covers all that the caller can read, so sparse resources are rendered once more, whole. */
  private async etagsOf(records: readonly Loaded[], plain: ResourceObject[]): Promise<(string | undefined)[]> {
    const whole = new Presenter(this.access, UNSHAPED);
    const isSparse = records.some(({ type }) => own(this.shaping.fields, type.type));
    const objects = isSparse
      ? await whole.renderPlain(records.map(({ type, row }) => whole.cache.add(type, row, false)))
      : plain;
    return records.map(({ type }, index) =>
      this.showsEtagOf(type) ? `"${versionOf(objects[index] as ResourceObject, whole.layoutOf(type))}"` : undefined,
    );
  }

  private readonly needsFinishing = ({ type }: Loaded): boolean =>
    hasRenderHook(type) || this.layoutOf(type).gathered.length > 0;

  private async judgeRows(records: readonly Loaded[]): Promise<void> {
    const evaluator = (this.evaluator = new ScopeEvaluator(this.access, records));
    const rowLayouts = (this.rowLayouts = new Map<Loaded, Layout>());
    for (const [type, ofType] of groupedBy(records, (record) => record.type)) {
      const visible = this.access.fieldsOf(type);
      const fieldsOn = await fieldsByRow(this.access, evaluator, visible, visible.ruledIn(this.layoutOf(type)));
      for (const [fields, alike] of groupedBy(ofType, ({ row }) => fieldsOn(row))) {
        if (fields === visible) continue;
        const layout = fields.layout(own(this.shaping.fields, type.type));
        for (const record of alike) rowLayouts.set(record, layout);
      }
    }
  }

  private layoutFor(record: Loaded): Layout {
    return this.rowLayouts?.get(record) ?? this.layoutOf(record.type);
  }

  private layoutOf(type: ResourceType): Layout {
    return remembered(this.layouts, type, this.makeLayout);
  }

  private readonly makeLayout = (type: ResourceType): Layout =>
    this.access.fieldsOf(type).layout(own(this.shaping.fields, type.type));
}
