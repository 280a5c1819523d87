import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../../../support/markdown';

export const SWITCH = 'declare global { namespace Jsonapify { interface Settings { checkPaths: true } } }\nexport {};';

const { options } = ts.parseJsonConfigFileContent(
  ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile).config,
  ts.sys,
  ROOT,
);

/** Compiles files that are not on disk, under the project's strict settings. Gives the errors of those files. */
export function compile(sources: Record<string, string>) {
  const texts = new Map(Object.entries(sources).map(([name, text]) => [join(__dirname, name), text]));
  const host = ts.createCompilerHost(options);
  const { readFile, fileExists } = host;
  host.readFile = (path) => texts.get(path) ?? readFile(path);
  host.fileExists = (path) => texts.has(path) || fileExists(path);
  const program = ts.createProgram([...texts.keys()], options, host);
  const errors = [...texts.keys()]
    .map((path) => program.getSourceFile(path))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, messageText }) => ({
      line: file.text.split('\n')[file.getLineAndCharacterOfPosition(start).line],
      message: ts.flattenDiagnosticMessageText(messageText, '\n'),
    }));
  return { errors, instantiations: program.getInstantiationCount() };
}
