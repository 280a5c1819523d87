import { draws, isFullRun } from '../../../support/full-run';
import { Dice } from './dice';

const SEEDS = Array.from({ length: Number(process.env.NON_INTERFERENCE_SEEDS ?? draws(4)) }, (_, index) => index + 1);

/** An application to test, and the requests to send it. */
export interface World {
  /** Serves the API on a database of its own. `clock.step` must decide its timestamps and new ids. */
  useWorld(): { connection; clock; api };
  /** With the same `openSeed`, two databases must differ only in what the caller may not read. */
  fill(connection, openSeed, secretSeed): Promise<unknown>;
  /** `next()` gives `{ method, url, body?, headers?, features }`, and for a write the URL of its `resource`. */
  Requests: new (dice: Dice) => { next() };
  /** The lists that are compared once all requests have been sent. */
  types: string[];
  /** Each must have been used with success. */
  features: string[];
  /** Each of these statuses must have come up. */
  refusals: number[];
  steps?: number;
  /** Adds hidden rows after `fill`. The admin's test leaves them out, so they may repeat the ids of visible rows. */
  addHiddenRows?(connection, secretSeed): Promise<unknown>;
}

/**
 * Declares the tests of one world. Its two databases differ only in what the caller may not read, so no request may
 * tell them apart. A caller with the header `X-Admin` must be able to.
 */
export function testNonInterference(world: World) {
  const { useWorld, fill, Requests, types, features, refusals, steps = 150, addHiddenRows } = world;
  const worlds = [useWorld(), useWorld()];
  const succeeded = new Set<string>();
  const statuses = new Set<number>();

  const fillBoth = (seed) =>
    Promise.all(worlds.map(({ connection }, index) => fill(connection, seed, seed * 7919 + index * 104729)));

  function ask({ method = 'GET', url, body = undefined, headers = {} }) {
    return Promise.all(
      worlds.map(async ({ api }) => {
        const response = await api.send(method, url, body, headers);
        return {
          status: response.status,
          headers: { ...response.headers, date: '' },
          body: response.body,
          text: response.text,
        };
      }),
    );
  }

  async function askBoth(request, features: Iterable<string> = []) {
    const [left, right] = await ask(request);
    const sent = JSON.stringify(request);
    if (left.text !== right.text) expect({ sent, body: right.body }).toEqual({ sent, body: left.body });
    expect({ sent, ...right }).toEqual({ sent, ...left });
    expect([sent, left.status < 500]).toEqual([sent, true]);
    statuses.add(left.status);
    if (left.status < 300 && (left.body?.meta?.groups ?? left.body?.data)?.length !== 0)
      for (const feature of features) succeeded.add(feature);
    return left;
  }

  test.each(SEEDS)('seed %i: the same requests get the same statuses, headers and bodies', async (seed) => {
    await fillBoth(seed);
    for (const [index, { connection }] of worlds.entries())
      await addHiddenRows?.(connection, seed * 613 + index * 7907);
    const dice = new Dice(seed * 31);
    const requests = new Requests(dice);
    for (let step = 1; step <= steps; step++) {
      for (const { clock } of worlds) Object.assign(clock, { step, created: 0 });
      const { features, resource, ...request }: any = requests.next();
      if (resource && dice.chance(0.25)) {
        request.headers = {
          ...request.headers,
          'If-Match': dice.chance(0.7) ? ((await askBoth({ url: resource })).headers.etag ?? '*') : '"stale"',
        };
        features.add('If-Match');
      }
      const { body, status } = await askBoth(request, features);
      // A write that answers 204 may still have moved a timestamp.
      if (resource && status === 204) await askBoth({ url: resource });
      if (!body?.links?.next) continue;
      const { links } = (
        await askBoth(
          { url: body.links.next },
          [...features].map((each) => `next ${each}`),
        )
      ).body;
      if (links?.prev && features.has('page by cursor'))
        await askBoth({ url: links.prev }, ['previous page by cursor']);
    }
    for (const type of types) await askBoth({ url: `/${type}?page[size]=100` });
  });

  // One seed does not reach every feature.
  if (isFullRun)
    test('those requests used every feature with success, and met every kind of refusal', () => {
      expect(features.filter((feature) => !succeeded.has(feature))).toEqual([]);
      expect([...statuses]).toEqual(expect.arrayContaining(refusals));
    });

  test('an admin tells the databases apart with most of the same reads', async () => {
    await fillBoth(1);
    const requests = new Requests(new Dice(31));
    const reads = Array.from({ length: 60 }, () => requests.next()).filter(({ method }) => method === 'GET');
    let differing = 0;
    for (const { url } of reads) {
      const [left, right] = await ask({ url, headers: { 'X-Admin': '1' } });
      if (left.text !== right.text) differing++;
    }
    expect(differing).toBeGreaterThan(reads.length / 2);
  });
}
