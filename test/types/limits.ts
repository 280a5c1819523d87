import type { Limits } from 'jsonapify-ts';

// An application may spell out every limit that it knows of. A newer limit must not break that.
export const limits: Limits = {
  pageSize: 25,
  maxPageSize: 100,
  filterLength: 4096,
  filterDepth: 8,
  filterComparisons: 64,
  listValues: 100,
  sortKeys: 8,
  joinRows: 1000,
  groups: 1000,
  includeDepth: 4,
  includePaths: 20,
  included: 1000,
  bodyBytes: 1024,
  bodyDepth: 32,
  bodyObjects: 1000,
  operations: 1000,
  queryTimeMs: 1000,
  dependents: 1000,
  liveStreams: 1000,
  liveIntervalMs: 250,
  liveAgeMs: 1000,
};
