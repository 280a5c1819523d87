import type { Accessor } from '../declare/accessors';
import { derivedRelations, type Relation } from '../declare/references';
import type { Resource } from '../declare/resource';

/** The resource itself, where its `extends` is the model name that its schema gives. */
const referrerOfBase = (resource: Resource): Resource | undefined =>
  resource.options.extends === resource.survey?.base?.name ? resource : undefined;

/** Finds the resources that the names in declarations stand for. */
export class ResourceNames {
  constructor(private readonly resources: ReadonlyMap<string, Resource>) {}

  /** The registered name for the name of a resource or a model. `referrer` is given when its schema supplied the name. */
  resolve(name: string, referrer?: Resource): string {
    const names = this.candidates(name, referrer);
    if (names.length > 1) {
      throw new TypeError(
        `The model ${name} has several resources (${names.join(', ')}). Register one as "${name}", or name one.`,
      );
    }
    return names[0] ?? name;
  }

  has(name: string): boolean {
    return this.candidates(name).length > 0;
  }

  /** The resource that a declared name stands for. Undefined while that is missing or ambiguous. */
  only(name: string, referrer?: Resource): Resource | undefined {
    const [only, another] = this.candidates(name, referrer);
    return only === undefined || another ? undefined : this.resources.get(only);
  }

  /** The registered names of a relation's targets. A `refPath` that lists none leads to every served model that its enum allows. */
  targetsOf(relation: Relation, owner: Resource): readonly string[] {
    if (relation.targets.length > 0)
      return relation.targets.map((name) => this.resolve(name, derivedRelations.has(relation) ? owner : undefined));
    const allowed = this.modelsOf(relation, owner);
    if (allowed.length === 0)
      return [...this.resources].flatMap(([name, { options, survey }]) =>
        options.extends === undefined && survey ? name : [],
      );
    const served = allowed.filter((name) => this.has(name));
    return served.length > 0 ? served.map((name) => this.resolve(name, owner)) : allowed;
  }

  /** The registered name of the resource that this one extends. */
  baseNameOf(resource: Resource): string | undefined {
    const name = resource.options.extends;
    return name === undefined ? undefined : this.resolve(name, referrerOfBase(resource));
  }

  /** The resource that this one extends. Undefined too while that is missing or ambiguous. */
  baseOf(resource: Resource): Resource | undefined {
    const name = resource.options.extends;
    return name === undefined ? undefined : this.only(name, referrerOfBase(resource));
  }

  /** The names that a relation leads to: its own, or else those in the enum of its `refPath`. Empty for any model. */
  modelsOf({ targets, path }: Relation, owner: Resource): readonly string[] {
    return targets.length > 0 ? targets : (owner.survey?.refPathAt(path)?.models ?? []);
  }

  /** Whether `fromModel` derived this accessor from a `ref` to a model that has no resource. */
  isUnserved(accessor: Accessor<string, never>, owner: Resource): boolean {
    if (!derivedRelations.has(accessor)) return false;
    const models = this.modelsOf(accessor as Relation, owner);
    return models.length > 0 && !models.some((name) => this.has(name));
  }

  private candidates(name: string, referrer?: Resource): string[] {
    const named = this.resources.get(name);
    // This is the usual case. Looking through every resource for each reference would make a large registry slow.
    const isModelMeant = named?.store.name === name && named.survey?.connection === referrer?.survey?.connection;
    if (named && (!referrer || isModelMeant)) return [name];
    const ofModel = [...this.resources].filter(([, { store }]) => store.name === name);
    if (!named) return ofModel.map(([each]) => each);
    // The name wins, unless it was given to a resource on another collection than the one that the schema means.
    const nearby = ofModel.filter(([, { survey }]) => survey?.connection === referrer?.survey?.connection);
    const meant = nearby.length > 0 ? nearby : ofModel;
    const sharesCollection = ({ survey }: Resource): boolean =>
      survey?.connection === named.survey?.connection && survey?.collection === named.survey?.collection;
    return meant.length === 0 || meant.some(([, each]) => sharesCollection(each))
      ? [name]
      : meant.map(([each]) => each);
  }
}
