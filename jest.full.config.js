// Every test: the long suites too, and both versions of Mongoose.
process.env.FULL_TEST_RUN = '1';
module.exports = { ...require('./jest.config'), testPathIgnorePatterns: ['/test/sharded/'] };
