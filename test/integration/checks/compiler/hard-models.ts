// Models with what makes a first declaration hard. Every path that holds a secret is listed in init.test.ts.
import mongoose, { model, Schema, type Types } from 'mongoose';
// @ts-expect-error the plugin has no types
import mongooseDelete from 'mongoose-delete';

mongoose.set('autoCreate', false).set('autoIndex', false);
mongoose.set('toJSON', { transform: (_, { riskNotes, ...json }: Record<string, unknown>) => json });
const ref = (name: string) => ({ type: Schema.Types.ObjectId, ref: name });

const userSchema = new Schema(
  {
    email: { type: String, required: true },
    name: String,
    password: { type: String, required: true },
    resetCode: { type: String, select: false },
    riskNotes: String,
    openaiKey: String,
    role: { type: String, enum: ['guest', 'admin'] },
    groups: [String],
    calendar: { url: String, refreshToken: String },
    devices: [{ label: String, pushToken: String }],
    providers: { type: Map, of: new Schema({ label: String, secret: String }) },
    settings: Schema.Types.Mixed,
    insurer: ref('Insurer'),
  },
  { timestamps: true },
);
const back = { ref: 'Order', localField: '_id', foreignField: 'buyer' };
userSchema.virtual('orders', back);
userSchema.virtual('lastOrders', { ...back, options: { limit: 2 } });
userSchema.virtual('translated', { ...back, foreignField: 'byLanguage.$*' });
export const User = model('User', userSchema);

const orderSchema = new Schema({
  id: Number,
  type: { type: String },
  kind: String,
  _guide: ref('User'),
  buyer: ref('User'),
  propertyId: Schema.Types.ObjectId,
  lines: [{ property: ref('Property'), helpers: [ref('User')], packedBy: ref('User'), count: Number }],
  delivery: { courier: ref('User'), city: String },
  byLanguage: { type: Map, of: ref('User') },
  "it's\n*/ odd": String,
});
orderSchema.plugin(mongooseDelete, { deletedAt: true, deletedBy: true, overrideMethods: true });
export const Order = model('Order', orderSchema);

export const Property = model('Property', new Schema({ schema: String, deletedAt: Date }));

export const Activity = model(
  'Activity',
  new Schema({
    subject: { type: Schema.Types.ObjectId, refPath: 'type' },
    type: { type: String, enum: ['User', 'Order'] },
  }),
);
export const Login = Activity.discriminator('Login', new Schema({ browser: String, sessionToken: String }));
Activity.discriminator('Visit', new Schema({ page: String }));

const folder = new Schema({ name: String, shareToken: String });
folder.add({ folders: [folder] });
model('Drive', new Schema({ name: String, root: folder }));
model('ApiKey', new Schema({ label: String, key: String }));

export const Reading = model('Reading', new Schema({ degrees: Number }, { _id: false }));
export const Session = model('Session', new Schema({ _id: String, expires: Date }));

// As NestJS has it: the type is a class, which knows nothing of timestamps.
class Cat {
  name!: string;
  owner!: Types.ObjectId;
  apiSecret?: string;
  reading?: Types.ObjectId;
}
const catPaths = { name: String, owner: ref('User'), apiSecret: String, reading: ref('Reading') };
export const models = { CatModel: model(Cat.name, new Schema<Cat>(catPaths, { timestamps: true })) };
