import type { Members } from '../../../util/json';
import { detailsOf } from '../internals/schema';
import type { AnyModel } from '../types';

/** The keys and options of the indexes that a model's schema declares, and its base's schema. */
export function declaredIndexes(model: AnyModel): [Members, Members][] {
  const base = model.baseModelName ? model.db.models[model.baseModelName] : undefined;
  return [model, ...(base ? [base] : [])].flatMap(({ schema }) => detailsOf(schema).indexes());
}
