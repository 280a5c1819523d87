// The accessors whose values are gathered for all the rows of a response at once.
import type { Members } from '../util/json';
import { Accessor, checkComputation, checkText, type Checked } from './accessors';
import type { ApiRequest, MaybePromise } from './request';

/** The number of members of a to-many relationship that the caller can see. */
export class Count extends Accessor {
  constructor(readonly relationship: string) {
    super();
    checkText(relationship, "A Count's relationship", "new Count('comments')");
  }
}

/** A value worked out for all the documents of a type in a response, in one call. It gives one value for each, in order. */
export class Batched<const Path extends string = string, Entry = Members> extends Accessor<Checked<Path>, Entry> {
  constructor(
    readonly paths: readonly Path[],
    readonly compute: (documents: Entry[], context: { req: ApiRequest }) => MaybePromise<readonly unknown[]>,
  ) {
    super();
    checkComputation('Batched', paths, compute, "['sku'], async (products) => [...]");
  }

  override visitProperties(callback: (path: string) => void): void {
    for (const path of this.paths) callback(path);
  }
}
