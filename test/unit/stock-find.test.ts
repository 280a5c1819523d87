import { hasStockMethods } from '../../lib/store/mongoose/internals/stock-find';
import { MONGOOSES } from '../integration/relationships/support';

it.each(MONGOOSES)("tells Mongoose's own find from a replaced one, on %s", (version, base) => {
  const Author: any = base.createConnection().model('Author', new base.Schema({ name: String }, { autoCreate: false }));
  expect(hasStockMethods(Author)).toBe(true);
  const { find } = Author;
  Author.find = function (...args) {
    return find.apply(this, args);
  };
  expect(hasStockMethods(Author)).toBe(false);
});
