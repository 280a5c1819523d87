import type { Document, Model, Query } from 'mongoose';
import type { Members } from '../../util/json';

export type { ClientSession } from 'mongoose';
export type AnyModel = Model<Members>;
export type AnyDocument = Document<unknown>;
export type AnyQuery = Query<unknown, unknown>;
export type Driver = AnyModel['base']['mongo'];

export function isModel(value: unknown): value is AnyModel {
  return typeof value === 'function' && 'modelName' in value && 'schema' in value;
}

/** For a discriminator: the model that it extends. */
export const baseModelOf = ({ baseModelName, db }: AnyModel): AnyModel | undefined =>
  baseModelName ? db.models[baseModelName] : undefined;
