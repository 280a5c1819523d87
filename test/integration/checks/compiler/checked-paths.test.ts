import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../../support/markdown';
import { compile, SWITCH } from './compile';
import { ALWAYS_WRONG, CORRECT, MISTAKES, MODELS } from './typed-cases';

const SLOW = 600_000;
const call = (args) => `Resource.fromModel(${args});`;
const cases = [MODELS, ...[...MISTAKES.map(([args]) => args), ...ALWAYS_WRONG, ...CORRECT].map(call)].join('\n');
const linesOf = (errors) => [...new Set(errors.map(({ line }) => line))];

describe('with checkPaths', () => {
  let errors;
  beforeAll(() => {
    const declarations = readFileSync(join(ROOT, 'test/types/declarations.ts'), 'utf8');
    ({ errors } = compile({ 'switch.ts': SWITCH, 'cases.ts': cases, 'declarations.ts': declarations }));
  }, SLOW);

  it.each(MISTAKES)('fromModel(%s) gets one short error: %s', (args, text) => {
    const messages = errors.filter(({ line }) => line === call(args)).map(({ message }) => message);
    expect(messages).toEqual([expect.stringContaining(text)]);
    expect(messages[0].length).toBeLessThan(200);
  });

  it('keeps the errors that need no switch, and finds no other', () => {
    expect(linesOf(errors)).toEqual([...MISTAKES.map(([args]) => args), ...ALWAYS_WRONG].map(call));
  });
});

it(
  "compiles every unknown path without checkPaths, since it may be a plugin's",
  () => expect(linesOf(compile({ 'cases.ts': cases }).errors)).toEqual(ALWAYS_WRONG.map(call)),
  SLOW,
);
