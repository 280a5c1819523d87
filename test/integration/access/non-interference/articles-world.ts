import type { World } from './harness';
import { Requests } from './requests';
import { fill } from './rows';
import { useWorld } from './world';

const features = [
  'list',
  'resource',
  'related URL',
  'relationship URL',
  'include',
  'sparse fields',
  'search',
  'filter by relationship id',
  'filter through a relationship',
  'sort through a relationship',
  'filter inside an object',
  'sort inside an object',
  'next page by number',
  'next page by offset',
  'next page by cursor',
  'previous page by cursor',
  'create',
  'update',
  'delete',
  'relationship write',
  'JSON Patch',
  'batch',
  'write-only field',
  'If-Match',
];

export const articlesWorld: World = {
  useWorld,
  fill,
  Requests,
  types: ['people', 'articles', 'tags', 'comments'],
  features,
  refusals: [400, 403, 404, 409, 412],
};
