import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { Dice } from '../access/non-interference/dice';
import { buildApplication } from './application';
import { drawDeclaration, kindOf, KINDS, USERS, type Layout } from './declaration';
import { ACTIONS } from './logic';
import { Model, type Write } from './model/model';
import { View } from './model/view';
import { without } from './plain';
import { problemsOf } from './properties';
import { fill, keyOf, readRows, Words } from './rows';
import { WAYS } from './ways';
import { drawMix, Writes } from './writes';

const STEPS = 25;
const CHOSEN_SEEDS = process.env.WRITE_SEEDS;

/** `WRITE_SEEDS=7` runs one seed, and `WRITE_SEEDS=1-500` a range. */
function seedsBetween(first: number, last: number): number[] {
  const [from, to = from] = CHOSEN_SEEDS?.split('-').map(Number) ?? [first, last];
  return Array.from({ length: to - from + 1 }, (_, index) => from + index);
}

/** One request: who sends which writes, and how. */
function drawStep(dice: Dice, words: Words, view: View, mix: string[]) {
  const generator = new Writes(dice, words, view);
  const writes = [generator.next(mix)];
  const fitting = Object.keys(WAYS).filter((name) => WAYS[name].fits(writes[0], view));
  // Few writes fit these ways, so they get most of those that do.
  const narrow = fitting.find((name) => ['relationship URL', 'JSON Patch by element id'].includes(name));
  const way = narrow && dice.chance(0.5) ? narrow : dice.pick(fitting);
  while (way === 'batch' && dice.chance(0.5)) writes.push(generator.next(['create', 'update', 'members', 'remove']));
  const takesVersion = way !== 'batch' && !writes[0].where && !['create', 'restore', 'purge'].includes(writes[0].op);
  return {
    user: view.user.id,
    way,
    writes,
    ifMatch: takesVersion && dice.chance(0.2) ? dice.pick(['current', 'current', 'current', 'stale']) : undefined,
    key: dice.chance(0.15) ? words.id() : undefined,
    query: dice.chance(0.15) ? '?include=boss,watchers' : '',
  };
}

type Step = ReturnType<typeof drawStep>;

function predict({ writes, ifMatch, key }: Step, { declaration, user, rows }: View, after: any[]) {
  const known = new Set(rows.map(keyOf));
  const created = after.filter((row) => !known.has(keyOf(row)));
  const idOfCreated = (kind, name) => created.find((row) => row.kind === kind && row.name === name)?._id ?? 'unknown';
  const model = new Model(declaration, user, rows, idOfCreated);
  const subject = writes.map((write) => model.apply(write)).at(-1);
  if (ifMatch === 'stale') model.refuse('If-Match is stale');
  if (key && writes[0].name === 'spend' && !declaration.kinds[kindOf(writes[0].type)].spendsInTransaction)
    model.refuse('a key needs a transaction');
  return { model, subject };
}

const featuresOf = ({ way, writes, ifMatch, key }: Step): string[] => [
  way,
  ...writes.map(({ op, name }: Write) => (op === 'action' ? name! : op)),
  ...(ifMatch ? ['If-Match'] : []),
  ...(key ? ['Idempotency-Key'] : []),
];

const FEATURES = [
  ...Object.keys(WAYS),
  ...Object.keys(ACTIONS),
  ...['create', 'update', 'addMembers', 'removeMembers', 'remove', 'restore', 'purge'],
  ...['updateMany', 'removeMany', 'If-Match', 'Idempotency-Key'],
];

/** Declares a test for each seed. A seed decides a declaration, its first rows, and a sequence of writes. */
export function testGeneratedWrites({ seeds: [first, last], layout = {} as Layout, base = undefined }) {
  const connection = useDatabase({ base, monitorCommands: false });
  const succeeded = new Set<string>();
  let application: ReturnType<typeof buildApplication>;
  const http = useServer((req, res) => {
    req.user = USERS.find(({ id }) => id === req.headers['x-user']);
    application.api(req, res, () => res.writeHead(404).end());
  });

  beforeAll(async () => {
    await connection.createCollection('keys');
    if (layout.prepare) return void (await layout.prepare(connection, Object.keys(KINDS)));
    for (const kind of Object.keys(KINDS))
      await connection.collection(kind).createIndex({ org: 1, name: 1 }, { unique: true });
  });

  async function runStep(step: Step, view: View) {
    const { way, writes, ifMatch, key, query } = step;
    const { api, afterHooks, errors } = application;
    const get = (url) => http.get(url, { 'X-User': view.user.id });
    const headers: Record<string, string> = key ? { 'Idempotency-Key': key } : {};
    if (ifMatch === 'stale') headers['If-Match'] = '"stale"';
    if (ifMatch === 'current')
      headers['If-Match'] = (await get(`/${writes[0].type}/${writes[0].id}`)).headers.etag ?? '*';

    const send = () => WAYS[way].send(writes, { http, api, view, headers, query });
    const answer = await send();
    const repeat = key && answer.status < 300 ? await send() : undefined;
    const after = await readRows(connection, view.rows);
    const problems = await problemsOf({
      ...{ answer, repeat, before: view.rows, after, get, query, afterHooks: afterHooks.splice(0) },
      ...predict(step, view, after),
      sent: way === 'batch' ? writes : writes[0],
      expectsResource: way !== 'relationship URL' && !/(Members|Many)$/.test(writes.at(-1)!.op),
    });
    if (answer.status < 300) for (const feature of featuresOf(step)) succeeded.add(feature);
    return { answer, after, problems, errors: errors.splice(0) };
  }

  test.each(seedsBetween(first, last))('seed %i: every write does what the model predicts', async (seed) => {
    // Neighbouring states of the dice start with similar draws.
    const dice = new Dice(Math.imul(seed, 0x9e3779b1) ^ (seed << 7));
    const words = new Words();
    const declaration = drawDeclaration(dice, layout);
    const mix = drawMix(dice);
    application = buildApplication(connection, declaration);
    await Promise.all([fill(connection, declaration, dice, words), connection.collection('keys').deleteMany({})]);
    let rows = await readRows(connection);
    const log: string[] = [];
    for (let number = 1; number <= STEPS; number++) {
      const view = new View(declaration, dice.pick(USERS), rows);
      const step = drawStep(dice, words, view, mix);
      const { answer, after, problems, errors } = await runStep(step, view);
      log.push(`${number}. ${answer.status} ${JSON.stringify(step)}`);
      if (problems.length > 0) {
        const named = rows.filter(({ _id }) => `${log.at(-1)}${problems}`.includes(_id));
        throw new Error(
          [
            `Step ${number} of seed ${seed} failed. To run it alone, set WRITE_SEEDS=${seed}.`,
            ...problems,
            `Step: ${log.at(-1)}`,
            `Answer: ${answer.text}`,
            ...errors.map((error) => `onError: ${error?.stack}`),
            ...named.map((row) => `Row before: ${JSON.stringify(without(row, 'bytes'))}`),
            ...Object.entries(declaration.kinds).map(([kind, options]) => `${kind}: ${JSON.stringify(options)}`),
            `Declaration: ${JSON.stringify(without(declaration, 'kinds'))}`,
            ...log,
          ].join('\n'),
        );
      }
      rows = after;
    }
  });

  // A few seeds do not reach every feature.
  if (!CHOSEN_SEEDS && last - first >= 11)
    test('every way in and every operation had a success', () => {
      expect(FEATURES.filter((feature) => !succeeded.has(feature))).toEqual([]);
    });
}
