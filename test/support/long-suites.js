// The patterns of the test files that only `npm run test:full` runs. Most start other programs, or need much data.
exports.LONG_SUITES = [
  'limits/(?!docs)',
  'large-collections',
  'faults/(outage|failing-commands|deploying|early-answers|disconnects|ephemeral-engine)',
  'settings/',
  'live/(servers|reconnects)',
  'servers/(servers|bundles|restify|routes-in-reports)',
  'guides/(tutorial|pages)',
  'access/races',
  'access/non-interference/(live|relationships|places-and-groups|parents|clinic)',
  'adapters/postgres',
  'client/(types|back-office|browser|cli)',
  'checks/compiler',
  'openapi/(browser|large|manual|requests)',
  'values/minified',
  'examples-stop',
  'readme',
].map((suite) => `/test/integration/${suite}`);
