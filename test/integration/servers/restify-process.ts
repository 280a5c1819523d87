// Restify patches Node's request and response prototypes, so it gets a process of its own.
import { once } from 'node:events';
import { Property, Resource, Runtime } from 'jsonapify-ts';
import mongoose from 'mongoose';

import { codeBlocks, runCode } from '../../support/doc-code';
import { defineApi } from './api';

const [uri, dbName] = process.argv.slice(2);
// Restify 11 does not load on Node 24, and 12 needs Node 22.
const RESTIFY = parseInt(process.versions.node) >= 22 ? 'restify12' : 'restify';

async function listen(server) {
  let falseAlarms = 0;
  server.on('after', (_req, res, _route, error) => error && res.statusCode < 400 && falseAlarms++);
  server.get('/pending', (_req, res, next) => {
    res.send({ others: server.inflightRequests() - 1, falseAlarms });
    next();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function main() {
  const { default: restify } = await import(RESTIFY);
  const connection = await mongoose.createConnection(uri, { dbName }).asPromise();
  const { routes, router, handleError } = defineApi(connection);
  await connection.model('Person').init();
  const verb = (method) => (method === 'delete' ? 'del' : method);

  const bare = restify.createServer();
  bare.pre(router);
  for (const [method, path, middleware] of routes) bare[verb(method)](path, middleware, handleError);

  const parsing = restify.createServer();
  parsing.use(restify.plugins.queryParser(), restify.plugins.bodyParser());
  parsing.on('restifyError', (req, res, error, done) => handleError(error, req, res, done));
  for (const [method, path, middleware] of routes) parsing[verb(method)](path, middleware);
  for (const method of ['get', 'post', 'patch', 'del']) parsing[method]('/*', router);

  const attributes = { name: new Property('name') };
  Runtime.addResource('Person', new Resource(connection.model('Person'), { type: 'people', attributes }));
  const example = codeBlocks('docs/reference/middleware.md').find((code) => code.includes('restify'));
  const { server: documented } = await runCode(example.replace("'restify'", `'${RESTIFY}'`), {
    given: { registry: Runtime },
    take: ['server'],
  });

  process.send({ bare: await listen(bare), parsing: await listen(parsing), documented: await listen(documented) });
}

process.on('disconnect', () => process.exit());
void main();
