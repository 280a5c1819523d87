const { availableParallelism } = require('node:os');
const { LONG_SUITES } = require('./test/support/long-suites');

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: [...LONG_SUITES, '/test/sharded/'],
  filter: '<rootDir>/test/batches/batches.js',
  testSequencer: '<rootDir>/test/batches/longest-first.js',
  transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
  moduleNameMapper: {
    '^jsonapify-ts$': '<rootDir>/lib/index.ts',
    '^jsonapify-ts/([\\w-]+)$': '<rootDir>/lib/$1/index.ts',
  },
  testEnvironment: '<rootDir>/test/support/environment.js',
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  setupFiles: ['<rootDir>/test/support/quiet-findings.ts'],
  testTimeout: 60_000,
  // Workers spend much of their time waiting for the one mongod that they share.
  maxWorkers: Math.min(4, availableParallelism() + 1),
  workerIdleMemoryLimit: '1GB',
};
