import { hasFindHooks, middlewareFor } from '../../../lib/store/mongoose/internals/middleware';
import { onEachMongoose } from '../../support/one-model';

const CALLS = ['init', 'validate', 'save', 'deleteOne', 'find', 'updateOne', 'findOneAndUpdate'];

onEachMongoose((base) => {
  function modelWith(addHooks = (_schema) => {}) {
    const options = { timestamps: true, shardKey: { org: 1 }, autoCreate: false, autoIndex: false };
    const schema = new base.Schema({ org: String, lines: [{ text: String }] }, options);
    schema.virtual('notes', { ref: 'Note', localField: '_id', foreignField: 'order' });
    addHooks(schema);
    return base.createConnection().model('Order', schema);
  }
  const hooksOf = ({ schema }) => CALLS.flatMap((call) => middlewareFor(schema, call));

  it("a new instance's `plugins`, timestamps and populate virtuals give every hook that Mongoose registers", () => {
    const Order = modelWith();
    expect(Order.schema.s.hooks._pres.get('save').length).toBeGreaterThan(2);
    expect([hooksOf(Order), hasFindHooks(Order)]).toEqual([[], false]);
  });

  it("`s.hooks` holds the application's hooks, whatever their names", () => {
    function virtualPreInit() {}
    function saveSubdocs() {}
    const Order = modelWith((schema) => schema.pre('init', virtualPreInit).post('save', saveSubdocs));
    expect(hooksOf(Order)).toEqual([virtualPreInit, saveSubdocs]);
  });

  it.each(['pre', 'post'])('`s.hooks` tells a %s hook of find', (phase) => {
    const Order = modelWith((schema) => schema[phase](/^find/, () => {}));
    expect([hasFindHooks(Order), hasFindHooks(Order, 'post')]).toEqual([true, phase === 'post']);
  });
});
