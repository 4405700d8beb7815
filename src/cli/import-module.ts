import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { createJiti } from "jiti";
import type * as TypeScript from "typescript";
import { ConfigurationError } from "../errors/errors";
import { decodeText, EncodingError } from "../server/decode-text";

export interface Exports {
  readonly __esModule?: boolean;
  readonly default?: unknown;
}

type TransformOptions = Parameters<ReturnType<typeof createJiti>["transform"]>[0];

const load = createRequire(__filename);

/**
 * Runs a user's module, and what it imports, without a build step. The packages whose classes cross over
 * to the server are the server's own copies, whatever is installed beside the file.
 */
export async function importModule(file: string): Promise<Exports | null | undefined> {
  load("reflect-metadata");
  const virtualModules = { relata: load("../index") as unknown };
  for (const name of ["graphql", "reflect-metadata", "type-graphql", "typeorm"]) {
    Object.defineProperty(virtualModules, name, { enumerable: true, get: (): unknown => load(name) });
  }

  // No cache on disk: its default place is a folder that other users can write to.
  const toCommonJs = createJiti(file, { fsCache: false }).transform;
  const transform = (options: TransformOptions): { code: string } => {
    const { filename = file } = options;
    const text = readSource(filename);
    return {
      code: toCommonJs({ ...options, ts: false, source: options.ts ? compile(text, filename) : text }),
    };
  };

  try {
    const jiti = createJiti(file, {
      fsCache: false,
      interopDefault: true,
      tsconfigPaths: true,
      transform,
      virtualModules,
    });
    const options = { filename: file, async: true, forceTranspile: true };
    return (await jiti.evalModule(readSource(file), options)) as Exports | null | undefined;
  } catch (error) {
    throw error instanceof ConfigurationError ? error : cannotLoad(file, error);
  }
}

function readSource(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    throw error instanceof EncodingError ? new ConfigurationError(`${shown(file)} ${error.message}`) : error;
  }
}

/**
 * With TypeScript itself, because entities depend on exactly what it emits: legacy decorators, their
 * metadata, and no initialiser for a field that has none. jiti's Babel differs on the last two.
 */
function compile(source: string, fileName: string): string {
  const ts = load("typescript") as typeof TypeScript;
  const { outputText, diagnostics = [] } = ts.transpileModule(source, {
    fileName,
    reportDiagnostics: true,
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.Preserve,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      useDefineForClassFields: false,
      // So that `string | null` is recorded as String, from which a column's type can be told.
      strictNullChecks: false,
    },
  });
  const problem = diagnostics.at(0);
  if (!problem) return outputText;
  const line = source.slice(0, problem.start).split("\n").length;
  const message = ts.flattenDiagnosticMessageText(problem.messageText, " ");
  throw new ConfigurationError(`${shown(fileName)} has a syntax error at line ${line}: ${message}`);
}

function cannotLoad(file: string, cause: unknown): ConfigurationError {
  const message = cause instanceof Error ? cause.message.replace(/\s*Require stack:[^]*/, "") : String(cause);
  return new ConfigurationError(`${shown(file)} cannot be loaded: ${message}`, { cause });
}

function shown(file: string): string {
  const relative = path.relative(".", file);
  return relative.startsWith("..") ? file : relative;
}
