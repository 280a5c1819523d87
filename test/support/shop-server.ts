import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import express from 'express';
import mongoose from 'mongoose';
import { errorHandler, modify, param, router } from 'jsonapify-ts';
import { declareShop } from './shop';

// The program behind `startShop`. It has no handler for unhandled rejections, so one would end it.

const { uri, connect, limits, hasCatalogue } = JSON.parse(process.argv[2]);
process.on('disconnect', () => process.exit());

const onError = (error) => error.status === 503 || console.error(error);
const { registry } = declareShop(mongoose.connection);
const idempotency = { collection: mongoose.connection.collection('idempotency'), caller: () => 'everyone' };
const app = express()
  .get('/ready', (_, res) => res.sendStatus(mongoose.connection.readyState === 1 ? 204 : 503))
  .patch('/patched/:id', modify(['Book', param('id')], { registry, limits, idempotency }), errorHandler({ onError }))
  .use(router({ registry, limits, onError, idempotency }));

/** Serves examples/history, to a manager. It is loaded only here, since loading it adds its models. */
function serveCatalogue() {
  const { registry } = createRequire(__filename)('../../examples/history/registry');
  const logIn = (req, _res, next) => ((req.user = { id: 'max', role: 'manager' }), next());
  app.use('/catalogue', logIn, router({ registry, limits, onError }));
}

async function main() {
  if (hasCatalogue) serveCatalogue();
  await mongoose.connect(uri, connect);
  await Promise.all(Object.values(mongoose.models).map((model) => model.init()));
  // Node's own limit on a URL would otherwise answer before ours.
  const server = createServer({ maxHeaderSize: 4 * 1024 * 1024 }, app);
  server.keepAliveTimeout = 0;
  server.listen(0, '127.0.0.1', () => process.send?.(server.address()));
}

void main();
