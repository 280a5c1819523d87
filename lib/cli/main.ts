#!/usr/bin/env node
import { run } from './commands';
import { UsageError } from './load-module';

const COULD_NOT_RUN = 2;

// Whatever the user's module logs goes to stderr, so that the output can be piped into a file.
const print = process.stdout.write.bind(process.stdout);
process.stdout.write = process.stderr.write.bind(process.stderr);

// The module may have opened a connection or a server, which would keep the process alive.
run(process.argv.slice(2)).then(
  ({ output, hasFailed }) => print(output, () => process.exit(hasFailed ? 1 : 0)),
  (error: unknown) => {
    console.error(error instanceof UsageError ? error.message : error);
    process.stderr.write('', () => process.exit(COULD_NOT_RUN));
  },
);
