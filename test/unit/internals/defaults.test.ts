import { defaultFor, withoutDefaults } from '../../../lib/store/mongoose/internals/defaults';
import { isDocument } from '../../../lib/store/mongoose/internals/document';
import { onEachMongoose } from '../../support/one-model';

onEachMongoose((base) => {
  const schema = new base.Schema(
    {
      name: { type: String, default: 'ada' },
      code: { type: String, uppercase: true, default: (own) => `${own.name}-1` },
      address: new base.Schema({ city: String }),
    },
    { autoCreate: false },
  );
  const Person = base.createConnection().model('Person', schema);

  it('`$__` marks documents and subdocuments', () => {
    const person = new Person({ address: { city: 'Oslo' } });
    expect([person, person.address, person.toObject(), { $__: {} }].map(isDocument)).toEqual([
      true,
      true,
      false,
      false,
    ]);
  });

  it("a path's `getDefault` calls the default with the document, and applies the setters", () => {
    expect(defaultFor(schema.path('code'), new Person({ name: 'bo', code: 'x' }))).toBe('BO-1');
  });

  it("a document's `skipDefaults` option leaves out only the marked defaults", () => {
    const person = withoutDefaults(Person, { name: false, code: true });
    expect([person.get('name'), person.get('code')]).toEqual(['ada', undefined]);
  });
});
