import path from "node:path";
import ts from "typescript";
import { type Block, fileNameOf, ROOT } from "./pages";

/**
 * Compiles blocks as one program, each as a module of its own, with the example's compiler options.
 * A block may import the example's files, and a block that has a file name. The result gives a block's errors.
 */
export function compile(blocks: Block[]): (block: Block) => string[] {
  const folder = path.join(ROOT, "example");
  const fileOf = ({ place }: Block) => path.join(folder, `${place.replace(/\W/g, "-")}.ts`);
  const sources = new Map(blocks.map((block) => [fileOf(block), block.code]));
  for (const block of blocks) {
    const name = fileNameOf(block);
    if (name) sources.set(path.join(folder, name), block.code);
  }

  const { config } = ts.readConfigFile(path.join(folder, "tsconfig.json"), ts.sys.readFile);
  const example = ts.parseJsonConfigFileContent(config, ts.sys, folder);
  const options = { ...example.options, declaration: false, moduleDetection: ts.ModuleDetectionKind.Force };
  const host = ts.createCompilerHost(options);
  host.fileExists = (file) => sources.has(file) || ts.sys.fileExists(file);
  host.readFile = (file) => sources.get(file) ?? ts.sys.readFile(file);
  const program = ts.createProgram([...sources.keys()], options, host);

  return (block) => {
    const file = program.getSourceFile(fileOf(block))!;
    return ts.getPreEmitDiagnostics(program, file).map(({ start, messageText }) => {
      const { line } = file.getLineAndCharacterOfPosition(start ?? 0);
      return `line ${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
    });
  };
}
