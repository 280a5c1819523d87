// The patterns of the test files that only `npm run test:full` runs.
exports.LONG_SUITES = [
  'limits/(?!docs)',
  'large-collections',
  'faults/(outage|failing-commands|deploying|early-answers|disconnects)',
  'settings/',
  '(live|servers)/servers',
  'guides/(tutorial|pages)',
  'access/races',
  'access/non-interference/(live|relationships|places-and-groups)',
  'adapters/postgres',
  'client/(types|back-office)',
  'checks/compiler',
  'openapi/(browser|large|manual|requests)',
  'examples-stop',
].map((suite) => `/test/integration/${suite}`);
