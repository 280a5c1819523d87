import { Schema } from 'mongoose';

export const taskSchema = new Schema({ owner: String, deleted: Boolean, deletedAt: Date });
export const pageSchema = new Schema({ deletedAt: Date });
