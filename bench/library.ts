import { createRequire } from 'node:module';
import { resolve } from 'node:path';

/** Loads dist/ through the package's own exports, as a user would. A child process starts in the package that it measures. */
export function loadBuilt(): typeof import('jsonapify-ts') {
  return createRequire(resolve('package.json'))('jsonapify-ts');
}
