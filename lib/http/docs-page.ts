import { readFile } from 'node:fs/promises';
import { encodedReply, type Reply } from '../core/reply';
import type { ApiRequest } from '../declare/request';
import { digest } from '../document/version';
import { failure } from '../errors/catalogue';
import { onlyValue, parametersOf } from '../declare/selectors';
import { START_SCRIPT } from './docs-script';
import { preconditionsOf } from './incoming';
import { pathOf } from './urls';

interface File {
  readonly type: string;
  readonly body: Buffer;
  readonly etag: string;
}

export interface PageContent {
  readonly title: string | undefined;
  /** A description that has only the ways to log in. */
  readonly login: object | undefined;
}

const SCRIPT = 'text/javascript; charset=utf-8';
const PACKAGE_FILES: ReadonlyMap<string, string> = new Map([
  ['swagger-ui.css', 'text/css; charset=utf-8'],
  ['swagger-ui-bundle.js', SCRIPT],
  ['favicon-32x32.png', 'image/png'],
]);

function fileOf(type: string, content: string | Buffer): File {
  const body = Buffer.from(content);
  return { type, body, etag: digest(body) };
}

const files = new Map([['start.js', fileOf(SCRIPT, START_SCRIPT)]]);

/** A file of Swagger UI. In a bundle this module has no place of its own, so the application's folders are tried too. */
function locate(name: string): string | undefined {
  // Bundlers follow `require.resolve` and an imported `createRequire`, and would take the whole package for code.
  const modules = process.getBuiltinModule('node:module');
  const starts = [typeof __filename === 'string' && __filename, process.argv[1], `${process.cwd()}/`];
  for (const start of starts) {
    try {
      if (start) return modules.createRequire(start).resolve(`swagger-ui-dist/${name}`);
    } catch {
      // It is not installed there.
    }
  }
  return undefined;
}

async function fileNamed(name: string): Promise<File> {
  const [known, type] = [files.get(name), PACKAGE_FILES.get(name)];
  if (known) return known;
  const path = type && locate(name);
  if (!type || !path) throw failure('resource_not_found', 'The docs page has no such file.');
  const file = fileOf(type, await readFile(path));
  files.set(name, file);
  return file;
}

const escaped = (text: string): string => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** Every URL in it is relative, so it holds no text of the request and works behind a proxy that moves it. */
function page({ title = 'API', login }: PageContent, description: string): File {
  const content = locate('swagger-ui-bundle.js')
    ? `<link rel="stylesheet" href="?file=swagger-ui.css">
<link rel="icon" href="?file=favicon-32x32.png">
<div id="docs" data-description="${description}"${login ? ` data-login="${escaped(JSON.stringify(login))}"` : ''}></div>
<script src="?file=swagger-ui-bundle.js"></script>
<script src="?file=start.js"></script>`
    : `<h1>${escaped(title)}</h1>
<p>This page needs Swagger UI. Run <code>npm install swagger-ui-dist</code> and restart the server.</p>
<p>The description itself is at <a href="${description}">openapi.json</a>.</p>`;
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(title)}</title>
${content}
</html>
`;
  return fileOf('text/html; charset=utf-8', html);
}

/** Keeps the browser from any other host, whatever the Markdown of a description links to. */
function policyFor(baseUrl: string | undefined): string {
  const api = baseUrl !== undefined && URL.canParse(baseUrl) ? ` ${new URL(baseUrl).origin}` : '';
  const sources = `script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self'${api}`;
  return `default-src 'none'; ${sources}; base-uri 'none'; frame-ancestors 'self'`;
}

/** Serves Swagger UI. Its files are in the query, so that no route under `/docs/` can get in their way. */
export async function docsPage(req: ApiRequest, content: PageContent, baseUrl?: string): Promise<Reply> {
  const name = onlyValue(parametersOf(req), 'file');
  const description = pathOf(req.url ?? '').endsWith('/') ? '../openapi.json' : 'openapi.json';
  const { type, body, etag } = name === undefined ? page(content, description) : await fileNamed(name);
  const headers = {
    'Content-Security-Policy': policyFor(baseUrl),
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-cache',
  };
  return encodedReply({ status: 200, mediaType: type, etag, headers }, body, preconditionsOf(req));
}
