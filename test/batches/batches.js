// Jest loads and warms up Mongoose anew for each test file, which costs more than most files' tests.
// So the files of these folders run as a few batches.
const { readdirSync, readFileSync } = require('node:fs');
const { basename, join, relative, sep } = require('node:path');
const { LONG_SUITES } = require('../support/long-suites');

const TESTS = join(__dirname, '..');

const FOLDERS = {
  access: ['integration/access'],
  clients: ['integration/client', 'integration/live', 'integration/adapters'],
  documents: ['conformance', 'integration/clients', 'integration/openapi'],
  queries: ['queries', 'cursors', 'joins', 'groups', 'places'].map((name) => `integration/${name}`),
  relationships: ['integration/relationships', 'integration/router', 'integration/middleware'],
  units: ['unit', 'integration/servers'],
  writes: ['writes', 'values', 'logic', 'checks'].map((name) => `integration/${name}`),
};

/** A file that uses the default registry, or Mongoose's global settings, needs modules of its own. */
const sharesState = (file) => /\bRuntime\b|\b(mongoose|base)\.(set|plugin|model)\(/.test(readFileSync(file, 'utf8'));
const nameOf = (file) => relative(TESTS, file).replaceAll(sep, '/');
const isLong = (file) => LONG_SUITES.some((suite) => new RegExp(suite).test(`/test/${nameOf(file)}`));

function filesOf(batch) {
  return FOLDERS[basename(batch, '.test.ts')]
    .flatMap((folder) => readdirSync(join(TESTS, folder), { recursive: true }).map((name) => join(TESTS, folder, name)))
    .filter((file) => file.endsWith('.test.ts') && !isLong(file) && !sharesState(file))
    .sort();
}

/** Declares the tests of a batch, each file's under its name. */
function runBatch(batch) {
  for (const file of filesOf(batch)) describe(nameOf(file), () => void require(file));
}

/** Jest's `filter`. A batch takes the place of its files when they were all selected, and is dropped otherwise. */
function chooseBatches(selected) {
  const paths = new Set(selected);
  for (const batch of selected.filter((path) => nameOf(path).startsWith('batches/'))) {
    const files = filesOf(batch);
    for (const path of files.every((file) => paths.has(file)) ? files : [batch]) paths.delete(path);
  }
  return { filtered: [...paths] };
}

module.exports = Object.assign(chooseBatches, { runBatch });
