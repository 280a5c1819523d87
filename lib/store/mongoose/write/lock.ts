// MongoDB makes two transactions conflict only over a row that both change, and an update to the same value is no change.
import type { DbContext } from '../../db-context';
import { StaleWrite } from '../../draft';
import type { Row } from '../../row';
import { command, timeLimit } from '../runtime/connection';
import { collectionRefusal, isUnauthorized } from '../runtime/driver-errors';
import { locatorOf } from '../runtime/locator';
import type { AnyModel } from '../types';

const FIELDS = { $objectToArray: '$$ROOT' };
const ALL_BUT_TWO = { $slice: [FIELDS, { $subtract: [{ $size: FIELDS }, 2] }] };
const SWAP_LAST_TWO = [
  { $replaceWith: { $arrayToObject: { $concatArrays: [ALL_BUT_TWO, { $reverseArray: { $slice: [FIELDS, -2] } }] } } },
];

/** The models that cannot be written to at all, such as views. */
const readOnly = new WeakSet<AnyModel>();

/** A change and its undoing. A collection's validator may refuse a field that it does not know, so that comes last. */
function thereAndBack({ schema }: AnyModel, { stored }: Row): object[] {
  const version = String(schema.get('versionKey'));
  if (Number.isInteger(stored[version])) return [{ $inc: { [version]: 1 } }, { $inc: { [version]: -1 } }];
  if (Object.keys(stored).length > 2) return [SWAP_LAST_TWO, SWAP_LAST_TWO];
  return [{ $set: { _locked: true } }, { $unset: { _locked: true } }];
}

/** Makes the open transaction conflict with any other write to a row, which it leaves as it is. */
export async function lockRow(model: AnyModel, row: Row, db: DbContext): Promise<void> {
  if (readOnly.has(model)) return;
  const filter = await locatorOf(model, row, db);
  const options = { session: db.session, ...timeLimit(model, db, db.session) };
  try {
    for (const update of thereAndBack(model, row))
      await command(model, db, 'updateOne', filter, () => model.collection.updateOne(filter, update, options as never));
  } catch (error) {
    if (!collectionRefusal(error) && !isUnauthorized(error)) throw error;
    // The refusal has ended the transaction, so the write starts again.
    readOnly.add(model);
    throw new StaleWrite();
  }
}
