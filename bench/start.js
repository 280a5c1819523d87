// Plain JavaScript, so that --help works before anything is installed.
const { execFileSync } = require('node:child_process');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');

if (process.argv.includes('--help')) {
  process.stdout.write(readFileSync(join(__dirname, 'usage.txt')));
} else {
  const install = join(__dirname, '../scripts/ensure-installed.js');
  // Standard output is the report.
  for (const folder of ['.', 'bench']) execFileSync(process.execPath, [install, folder], { stdio: ['ignore', 2, 2] });
  require('tsx/cjs');
  require('./run.ts');
}
