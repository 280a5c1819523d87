import { router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { declareBoard, titlesOf, useListeners } from './board';

describe.each([
  { maxPoolSize: 20, holding: 5 },
  { maxPoolSize: 2, holding: 0 },
])('more databases than a pool of $maxPoolSize', ({ maxPoolSize, holding }) => {
  const connection = useDatabase({ maxPoolSize, autoCreate: false, autoIndex: false });
  let api;
  const server = useServer((req, res) => api(req, res));
  const { listen } = useListeners((path, init) => fetch(server.origin + path, init));

  it(`share five change streams, of which ${holding} hold a connection`, async () => {
    const waits = new Map();
    connection.getClient().on('commandStarted', ({ command, databaseName }) => {
      if (command.getMore) waits.set(databaseName, command.maxTimeMS);
    });
    const tenants: any[] = [];
    for (let index = 0; index <= maxPoolSize + 5; index++) {
      const { registry, Card } = declareBoard(connection.useDb(`${connection.name}_${index}`), { scope: true });
      api = router({ registry, limits: { liveIntervalMs: 10 } });
      tenants.push({ Card, stream: await listen('/cards') });
    }
    const written = [tenants[0], ...tenants.slice(-2)];
    try {
      for (const { Card } of written) await Card.create({ title: Card.db.name });
      for (const { Card, stream } of written) await stream.until((body) => titlesOf(body) === Card.db.name);
    } finally {
      for (const { Card } of written) await Card.db.dropDatabase();
    }
    for (const { stream } of written) await stream.until((body) => titlesOf(body) === '');
    await eventually('each has asked for changes', () => waits.size >= 5);
    expect(waits.size).toBe(5);
    expect([...waits.values()].filter((ms) => ms > 1)).toHaveLength(holding);
  });
});
