// The one place outside `store/` that knows which stores exist.
import type { Adapter } from '../store/adapter';
import { AdapterStore } from '../store/custom/store';
import { MongooseStore } from '../store/mongoose/store';
import { ModelSurvey } from '../store/mongoose/schema/survey';
import { isModel } from '../store/mongoose/types';
import type { Store } from '../store/store';

export { isCollection, replayLogOn } from '../store/mongoose/write/replay-log';
export { asOutage, transientCause } from '../store/mongoose/runtime/driver-errors';
export { announceRead } from '../store/mongoose/runtime/connection';
export { isModel, type ModelSurvey };

/** Where a resource's records are kept. An adapter has no survey. */
export interface Storage {
  readonly store: Store;
  readonly survey: ModelSurvey | undefined;
}

export function storeFor(source: unknown): Store {
  return isModel(source) ? new MongooseStore(source) : new AdapterStore(source as Adapter);
}

/** Undefined for anything but a Mongoose model. */
export function surveyOf(source: unknown): ModelSurvey | undefined {
  return isModel(source) ? new ModelSurvey(source) : undefined;
}
