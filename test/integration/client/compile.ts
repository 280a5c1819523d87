import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';

/** Compiles files that may import each other. It is for a browser, with none of Node's types. */
export function compile(files: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), 'typed-client-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    const program = ts.createProgram(
      Object.keys(files).map((name) => join(folder, name)),
      {
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        target: ts.ScriptTarget.ES2022,
        module: ts.ModuleKind.Preserve,
        types: [],
        paths: { 'jsonapify-ts/client': [join(__dirname, '../../../lib/client/index.ts')] },
      },
    );
    const errors = ts.getPreEmitDiagnostics(program).map(({ file, start = 0, messageText }) => ({
      line: file?.text.split('\n')[file.getLineAndCharacterOfPosition(start).line],
      message: ts.flattenDiagnosticMessageText(messageText, '\n'),
    }));
    return { errors, instantiations: program.getInstantiationCount() };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
