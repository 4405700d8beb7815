import ts from "typescript";
import * as relata from "../../src";
import { blocksOf } from "./pages";

/** Runs each `ts` block of a page as a module, and gives all that they export. */
export function exportsOf(page: string, env: Record<string, string>): Record<string, any> {
  const exports = {};
  for (const { code } of blocksOf(page).filter(({ language }) => language === "ts")) {
    const { outputText } = ts.transpileModule(code, {
      compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 },
    });
    new Function("exports", "require", "process", outputText)(exports, () => relata, { env });
  }
  return exports;
}
