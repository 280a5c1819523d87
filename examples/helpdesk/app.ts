import { join } from 'node:path';
import { build } from 'esbuild';
import express from 'express';
import { errorHandler, router } from 'jsonapify-ts';
import { authenticate, logIn, logOut } from './login';
import { registry } from './registry';

export const app = express();

app.post('/login', express.json(), logIn);
app.post('/logout', logOut);
app.use('/api', authenticate, router({ registry }));

// The back office is bundled at its first request, so the API runs without React's packages.
const bundle = () =>
  build({ entryPoints: [join(__dirname, 'admin/main.tsx')], bundle: true, minify: true, write: false });
let bundled: ReturnType<typeof bundle> | undefined;

app.get('/', (_req, res) => res.sendFile('admin/index.html', { root: __dirname }));
app.get('/main.js', async (_req, res) => {
  const { outputFiles } = await (bundled ??= bundle());
  res.type('js').send(outputFiles[0]?.text);
});

app.use(errorHandler());
