// `npm run test:sharded`: the tests that need a sharded cluster.
module.exports = {
  ...require('../../jest.config'),
  rootDir: '../..',
  roots: ['<rootDir>/test/sharded'],
  testPathIgnorePatterns: [],
  filter: undefined,
  globalSetup: '<rootDir>/test/sharded/global-setup.ts',
  // Some tests slow a whole shard down, or make it fail.
  maxWorkers: 1,
  workerIdleMemoryLimit: undefined,
};
