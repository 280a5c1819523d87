import express from 'express';
import { router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { generatedSchema, library, login } from './library';

const { registry, Author, Book, Tag } = library(useDatabase());
const server = useServer(express().use('/api', login, router({ registry })));

it('runs the examples of docs/reference/typed-client.md, with the results that they show', async () => {
  await Tag.create({ _id: 'sea' });
  const author = await Author.create({ tenant: 'a', name: 'Ada' });
  await Book.create({ tenant: 'a', title: 'Tides', year: 1995, author });
  const [declaring, ...calls] = codeBlocks('docs/reference/typed-client.md');
  const declared = await runCode(declaring.replace('export ', ''), { given: { Book }, take: ['registry'] });
  expect(declared.registry.getResource('Book').type).toBe('books');
  const code = calls
    .join('\n')
    .replace("import { schema } from './schema';", '')
    .replace(/^(.+); \/\/ (.+)$/gm, 'expect($1).toEqual($2);');
  const user = { tenant: 'a' };
  const [schema, url, token] = [await generatedSchema(registry), `${server.origin}/api`, JSON.stringify(user)];
  expect.assertions(6);
  await runCode(code, { given: { schema, url, token, registry, user, expect } });
});
