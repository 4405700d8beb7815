import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { createJiti } from "jiti";
import type * as TypeScript from "typescript";
import { ConfigurationError } from "../errors/errors";
import { decodeText, EncodingError } from "../server/decode-text";

interface Exports {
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
  const jiti = loaderFor(file);
  try {
    const options = { filename: file, async: true, forceTranspile: true };
    const source = readSource(file);
    const exports = (await jiti.evalModule(source, options)) as Exports | null | undefined;
    return exportsNothing(exports, source) ? undefined : exports;
  } catch (error) {
    throw error instanceof ConfigurationError ? error : cannotLoad(file, error);
  }
}

/** Imports files as the module `entry` would, so that a class which both ways reach is one class. */
export function importerFor(entry: string): (file: string) => Promise<unknown> {
  let jiti: ReturnType<typeof createJiti> | undefined;
  return async (file) => {
    try {
      return await (jiti ??= loaderFor(entry)).import(file);
    } catch (error) {
      throw error instanceof ConfigurationError ? error : cannotLoad(file, error);
    }
  };
}

/** An empty file must not pass for an empty configuration, which has no auth and no rules. */
function exportsNothing(exports: Exports | null | undefined, source: string): boolean {
  if (exports?.__esModule || Object.keys(exports ?? {}).length > 0) return false;
  // CommonJS starts with an empty object, so only the source tells whether this one was meant.
  return !/^[^/\n]*\b(module\.exports|exports\.)/m.test(source);
}

function loaderFor(file: string): ReturnType<typeof createJiti> {
  const options = {
    // Its default place is a folder that other users can write to.
    fsCache: false,
    // Its proxies remember an export as undefined once a circular import has read it early, as entities do.
    interopDefault: false,
    transform: transformer(file),
    virtualModules: sharedModules(),
  };
  try {
    return createJiti(file, { ...options, tsconfigPaths: true });
  } catch {
    // In a production image, tsconfig.json may extend a development dependency. Only its paths are lost.
    return createJiti(file, options);
  }
}

function sharedModules(): Record<string, object> {
  const names = ["relata", "graphql", "reflect-metadata", "type-graphql", "typeorm"];
  return Object.fromEntries(
    names.map((name) => {
      const exports = load(name === "relata" ? "../index" : name) as object;
      return [name, { default: exports, ...exports }];
    }),
  );
}

/** Turns any module into CommonJS. What TypeScript leaves of ES modules, jiti's own transform takes. */
function transformer(entry: string): (options: TransformOptions) => { code: string } {
  const { transform } = createJiti(entry, { fsCache: false });
  return (options) => {
    const { filename = entry } = options;
    const source = options.ts ? compile(readSource(filename), filename) : readSource(filename);
    if (options.ts && !source.includes("import.meta")) return { code: source };
    return { code: transform({ ...options, source, ts: false, interopDefault: !options.async }) };
  };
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
 * metadata, and no initialiser for a field that has none. jiti's Babel refuses a decorated `id!: number`.
 */
function compile(source: string, fileName: string): string {
  const ts = compilerFor(fileName);
  const { outputText, diagnostics = [] } = ts.transpileModule(source, {
    // The ending .mts would overrule `module`.
    fileName: fileName.replace(/\.mts$/, ".ts"),
    reportDiagnostics: true,
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.CommonJS,
      esModuleInterop: true,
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

function compilerFor(file: string): typeof TypeScript {
  try {
    return load("typescript") as typeof TypeScript;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw cause;
    throw new ConfigurationError(
      `${shown(file)} needs the optional package typescript, which is not installed. ` +
        "Install without --omit=optional, or compile the file and give Relata the JavaScript.",
      { cause },
    );
  }
}

function cannotLoad(file: string, cause: unknown): ConfigurationError {
  const message = cause instanceof Error ? cause.message.replace(/\s*Require stack:[^]*/, "") : String(cause);
  return new ConfigurationError(`${shown(file)} cannot be loaded: ${message}`, { cause });
}

function shown(file: string): string {
  const relative = path.relative(".", file);
  return relative.startsWith("..") ? file : relative;
}
