// The stored rows: making the first ones, and reading them all with the driver.
import type { Dice } from '../access/non-interference/dice';
import { KINDS, ORGS, type Declaration } from './declaration';
import { copy } from './plain';

/** Makes texts and ids that each occur once, so that a text in a response shows where it came from. */
export class Words {
  private count = 0;

  text = () => `~${++this.count}~`;
  tooLong = () => `${this.text()}-too-long`;
  id = () => `e${String(++this.count).padStart(23, '0')}`;
}

export const wordsIn = (value): string[] => JSON.stringify(value).match(/~\d+~/g) ?? [];

const PLACES = [1, 2, 3, 4];

function idAt({ hasIdsPerTenant }: Declaration, kind, org, place) {
  const tenant = hasIdsPerTenant ? 'c' : org;
  return `${tenant}${Object.keys(KINDS).indexOf(kind)}${String(place).padStart(22, '0')}`;
}

/** The row that the hook `rescue` moves rows to. No generated write names it. */
export const shelterId = (declaration, kind, org) => idAt(declaration, kind, org, 0);

/** Fills the collections. About a quarter of the rows are old: they lack paths, or break today's rules. */
export async function fill(connection, declaration: Declaration, dice: Dice, words: Words) {
  const { ObjectId, Decimal128 } = connection.base.Types;
  const objectId = (kind, org, place) => new ObjectId(idAt(declaration, kind, org, place));
  // A few references are dead, or lead to the other tenant.
  const reference = (kind, org) =>
    objectId(kind, dice.chance(0.05) ? dice.pick(ORGS) : org, dice.chance(0.05) ? 9 : dice.pick(PLACES));

  function lines(kind, isOld) {
    const hasIds = declaration.kinds[kind].hasLineIds && !(isOld && dice.chance(0.5));
    return Array.from({ length: dice.below(isOld ? 5 : 4) }, () => ({
      _id: hasIds ? new ObjectId(words.id()) : undefined,
      label: isOld && dice.chance(0.25) ? words.tooLong() : words.text(),
      price: isOld && dice.chance(0.5) ? Decimal128.fromString('1.5') : dice.below(5),
      cost: words.text(),
    }));
  }

  function row(kind, org, place) {
    const { bossPath, trash } = declaration.kinds[kind];
    const { above } = KINDS[kind];
    const fixed = { _id: objectId(kind, org, place), org, status: 'open', credits: 2 };
    if (place === 0)
      return { ...fixed, name: words.text(), ...(above && { [above.path]: objectId(above.kind, org, 0) }) };
    const isOld = dice.chance(0.25);
    const text = () => (isOld && dice.chance(0.25) ? words.tooLong() : words.text());
    const unlessOld = (value) => (isOld && dice.chance(0.4) ? undefined : value);
    const boss = dice.chance(0.4) ? reference('people', org) : undefined;
    const watchers = dice.some(PLACES, 2).map((each) => objectId('people', org, each));
    return {
      ...fixed,
      owner: `${dice.pick(['ann', 'bob'])}@${org}`,
      isPrivate: dice.chance(0.25),
      name: text(),
      rank: unlessOld(dice.pick([0, 1, 1, 2, 3, 3, 6, 8, isOld ? 99 : 4])),
      secret: unlessOld(text()),
      info: unlessOld({ city: text(), code: text(), boss: bossPath === 'info.boss' ? boss : undefined }),
      bossId: bossPath === 'bossId' ? boss : undefined,
      lines: unlessOld(lines(kind, isOld)),
      spot: dice.chance(0.5) ? { type: 'Point', coordinates: [1, 2] } : undefined,
      watchers: unlessOld(watchers),
      deletedAt: trash && dice.chance(0.25) ? new Date(0) : undefined,
      __t: kind === 'tasks' && dice.chance(0.4) ? 'Bug' : undefined,
      __v: unlessOld(0),
      ...(above && { [above.path]: reference(above.kind, org) }),
    };
  }

  await Promise.all(
    Object.keys(KINDS).map(async (kind) => {
      const rows = ORGS.flatMap((org) => [0, ...PLACES].map((place) => row(kind, org, place)));
      await connection.collection(kind).deleteMany({});
      await connection.collection(kind).insertMany(rows, { ignoreUndefined: true });
    }),
  );
}

export const keyOf = ({ kind, org, _id }) => `${kind}/${org}/${_id}`;

/** Every row as plain JSON, with its `kind` and its stored `bytes`. Rows of `earlier` with the same bytes are reused. */
export async function readRows(connection, earlier: any[] = []): Promise<any[]> {
  const { deserialize } = connection.base.mongo.BSON;
  const known = new Map(earlier.map((row) => [row.kind + row.bytes, row]));
  const collections = Object.keys(KINDS).map(async (kind) => {
    const buffers = await connection.collection(kind).find({}, { raw: true }).toArray();
    return buffers.map((buffer) => {
      const bytes = Buffer.from(buffer).toString('base64');
      return known.get(kind + bytes) ?? { ...copy(deserialize(buffer)), kind, bytes };
    });
  });
  return (await Promise.all(collections)).flat().sort((left, right) => (keyOf(left) < keyOf(right) ? -1 : 1));
}
