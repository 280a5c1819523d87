import type { AnyDocument, AnyModel } from '../types';
import type { TypeDetails } from './schema';

/** A path's default as a document would get it now, after the path's setters and cast. */
export const defaultFor = (type: TypeDetails, owner: AnyDocument): unknown =>
  (type as unknown as { getDefault(owner: AnyDocument): unknown }).getDefault(owner);

/** A new document that lacks the defaults of the paths that are marked true. */
export const withoutDefaults = (model: AnyModel, skipDefaults: Record<string, boolean>): AnyDocument =>
  new model(undefined, null, { skipDefaults });
