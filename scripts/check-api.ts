// Holds the exports and their types to the snapshots in api/. Pass --update to accept a change.
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';

const ENTRIES = {
  main: '.',
  query: 'query',
  openapi: 'openapi',
  client: 'client',
  serializer: 'serializer',
  'react-admin': 'react-admin',
  mcp: 'mcp',
};
const projectFolder = join(__dirname, '..');
const reportFolder = join(projectFolder, 'api');

function matchesSnapshot(name: string, folder: string, reportTempFolder: string): boolean {
  const quiet = { default: { logLevel: ExtractorLogLevel.None } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(projectFolder, 'package.json'),
    configObject: {
      projectFolder,
      mainEntryPointFilePath: join(projectFolder, 'dist', folder, 'index.d.ts'),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'node16', target: 'es2023', skipLibCheck: true, types: ['node'] },
        },
      },
      apiReport: { enabled: true, reportFileName: name, reportFolder, reportTempFolder, includeForgottenExports: true },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  });
  return Extractor.invoke(config, { localBuild: process.argv.includes('--update') }).succeeded;
}

/** What a snapshot shows that the public API must not have. */
function flawsIn(name: string): string[] {
  const report = readFileSync(join(reportFolder, `${name}.api.md`), 'utf8');
  const undocumented = report.match(/^\/\/ @public \(undocumented\)\nexport .*/gm) ?? [];
  const untyped = report.match(/^.*[:<,|] ?any\b.*/gm) ?? [];
  return [...undocumented, ...untyped].map((flaw) => `${name}: ${flaw}`);
}

const scratch = mkdtempSync(join(tmpdir(), 'jsonapify-api-'));
mkdirSync(reportFolder, { recursive: true });
const changed = Object.entries(ENTRIES).filter(([name, folder]) => !matchesSnapshot(name, folder, scratch));
rmSync(scratch, { recursive: true });
const flaws = Object.keys(ENTRIES).flatMap(flawsIn);

if (changed.length > 0)
  console.error('The public API has changed. If that is meant, run: npm run check:api -- --update');
if (flaws.length > 0) console.error(`Every export needs a doc comment and a type other than any:\n${flaws.join('\n')}`);
if (changed.length + flaws.length > 0) process.exitCode = 1;
else console.log('The public API matches its snapshots.');
