// Makes requests under OpenTelemetry's HTTP and Express instrumentation, and prints the names of the server's spans.
// It has a process of its own, because the instrumentation hooks Node's `require`, which Jest replaces.
import { once } from 'node:events';
import { SpanKind } from '@opentelemetry/api';
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { createRequire } from 'node:module';
import { codeBlocks, runCode } from '../../support/doc-code';

async function main() {
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  provider.register();
  for (const each of [new HttpInstrumentation(), new ExpressInstrumentation()]) each.setTracerProvider(provider);
  await runCode(codeBlocks('docs/reference/diagnostics.md').find((code) => code.includes('getRPCMetadata')));

  const load = createRequire(__filename);
  load('node:http');
  const [express, mongoose, { Registry, Resource, router }] = ['express', 'mongoose', '../../../lib'].map(load);
  await mongoose.connect(process.env.TEST_MONGODB_URI, { dbName: process.argv[2] });
  const Book = mongoose.model('Book', new mongoose.Schema({ title: String }));
  const { id } = await Book.create({});
  const actions = { lend: { scope: true, run: (_, { api }) => api.books.list().then(() => undefined) } };
  const api = router({
    registry: new Registry().addResource('Book', Resource.fromModel(Book, { scope: true, actions })),
  });
  const app = express().use('/api', api);
  app.get('/mine', async (req, res) => res.json((await api.as(req).books.list()).length));
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');

  for (const [method, path] of [
    ['GET', '/api/books'],
    ['GET', `/api/books/${id}`],
    ['POST', `/api/books/${id}/actions/lend`],
    ['GET', '/mine'],
  ])
    await (await fetch(`http://127.0.0.1:${server.address().port}${path}`, { method })).text();
  await once(server.close(), 'close');
  await provider.forceFlush();
  console.log(
    JSON.stringify(exporter.getFinishedSpans().flatMap(({ kind, name }) => (kind === SpanKind.SERVER ? name : []))),
  );
  await mongoose.connection.dropDatabase();
  await mongoose.disconnect();
}

void main();
