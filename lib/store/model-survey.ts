import type { Shape } from './shape';

/** The models that a stored reference can lead to. */
export interface ReferenceTarget {
  readonly many: boolean;
  /** Empty when any model will do. */
  readonly models: readonly string[];
  /** For a `refPath`: the path that holds the target's model name. */
  readonly modelPath?: string;
}

/** A populate virtual that lists the rows pointing back at this one. */
export interface BackReference {
  readonly name: string;
  readonly model: string;
  readonly path: string;
  /** It has a limit or a skip, so it lists only some of those rows. */
  readonly isSliced: boolean;
}

/** What declarations need to know about a model's schema. It needs no connection. An adapter has no survey. */
export interface ModelSurvey {
  readonly name: string;
  readonly collection: string;
  /** Only for comparing with another survey's. */
  readonly connection: object;
  readonly root: Shape;
  /** For a discriminator: the survey of its base model. */
  readonly base: ModelSurvey | undefined;
  /** The paths that Mongoose keeps for itself. */
  readonly bookkeepingPaths: readonly string[];
  /** The schema has `find` middleware, or replaces `find` with a static, as soft-delete plugins do. */
  readonly customizesFind: boolean;

  /** Undefined for a path that is no reference, or whose target depends on the document. It may call a `ref` function. */
  referenceAt(path: string): ReferenceTarget | undefined;
  /** The same for a `refPath` alone. It runs none of the application's code. */
  refPathAt(path: string): ReferenceTarget | undefined;
  /** The model that a `ref` names, at any depth. Undefined too where a `ref` function fails. */
  modelReferredToAt(path: string): string | undefined;
  backReferences(): BackReference[];
  hasVirtual(name: string): boolean;
  isPopulateVirtual(name: string): boolean;
  /** The top-level virtuals that have a getter, apart from `id`, aliases and populate virtuals. */
  getterVirtuals(): string[];
  /** The application's middleware for a call such as `save`, without Mongoose's own. */
  middlewareFor(call: string, phase?: 'pre'): unknown[];
  /** Whether a setter or middleware of the application's gets a path's value before it is stored. */
  mayRewrite(path: string): boolean;
  /** Says where the model reshapes its JSON, which is the usual way to hide a password. */
  findTransform(): string | undefined;
  /** Runs `toJSON` on a made-up document, and lists the paths that it drops. `$*` stands for the keys of a Map. */
  pathsRemovedFromJson(): string[];
}
