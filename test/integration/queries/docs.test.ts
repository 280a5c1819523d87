import { codeBlocks } from '../../support/doc-code';
import { documentedRequests } from './documented-requests';
import { useShop } from './shop';

const { client } = useShop();

const PAGE = 'docs/reference/queries.md';

describe(PAGE, () => documentedRequests(PAGE, client, codeBlocks(PAGE, 'http').slice(1)));

it('gives the error document that docs/reference/errors.md shows, and no more', async () => {
  const [, shown] = codeBlocks('docs/reference/errors.md', 'http')[0].replaceAll('books', 'items').split('\n400\n');
  expect((await client.get('/items?sort=titel')).body).toEqual({ jsonapi: { version: '1.1' }, ...JSON.parse(shown) });
});
