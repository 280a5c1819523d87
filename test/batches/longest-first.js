// With no times from an earlier run, Jest starts with the largest files. The slowest are small, and would run alone at the end.
const { default: Sequencer } = require('@jest/test-sequencer');

const isSlow = ({ path }) => /[\\/](batches|generated-writes|settings)[\\/]/.test(path);

module.exports = class extends Sequencer {
  async sort(tests) {
    return (await super.sort(tests)).toSorted((a, b) => isSlow(b) - isSlow(a));
  }
};
