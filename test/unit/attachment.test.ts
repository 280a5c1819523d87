import { attachment } from '../../lib/util/attachment';

it('keeps a value for one object and one table, where no other code sees it', () => {
  const [first, second] = [attachment(), attachment()];
  const host = { name: 'a' };
  first.set(host, 1);
  first.set(host, 2);
  expect([first.get(host), second.get(host)]).toEqual([2, undefined]);
  expect([first.get({ ...host }), first.get(Object.create(host))]).toEqual([undefined, undefined]);
  expect(Reflect.ownKeys(host)).toEqual(['name']);
  expect(Object.getPrototypeOf(host)).toBe(Object.prototype);
});
