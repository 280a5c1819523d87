import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { linksOf } from '../../support/markdown';
import { ROOT } from './project';

const FOLDER = join(ROOT, 'docs/guides');
const guides = readdirSync(FOLDER).filter((name) => name !== 'README.md');

it('lists every guide in the index', () => {
  expect(linksOf('docs/guides/README.md').map(({ link }) => link)).toEqual(expect.arrayContaining(guides));
});
