// The usual plugins pass over `import type`, but a circle of types tangles files as much as any other.
import fs from "node:fs";
import path from "node:path";
import ts from "typescript";

/** An ESLint rule: no file may reach itself through relative imports. */
export const noImportCycle = {
  meta: { type: "problem", schema: [], messages: { cycle: "Imports run in a circle: {{files}}." } },
  create(context) {
    function check({ source }) {
      const imported = source && resolve(context.filename, source.value);
      const way = imported && findWay(imported, context.filename, new Set());
      if (!way) return;
      const files = [context.filename, ...way].map((file) => path.relative(context.cwd, file)).join(" → ");
      context.report({ node: source, messageId: "cycle", data: { files } });
    }
    return { ImportDeclaration: check, ExportNamedDeclaration: check, ExportAllDeclaration: check };
  },
};

function findWay(file, goal, visited) {
  if (file === goal) return [file];
  if (visited.has(file)) return undefined;
  visited.add(file);
  for (const imported of importsOf(file)) {
    const way = findWay(imported, goal, visited);
    if (way) return [file, ...way];
  }
  return undefined;
}

/** By file. An editor keeps ESLint running, so an entry holds only until its file is saved again. */
const known = new Map();

function importsOf(file) {
  const { mtimeMs } = fs.statSync(file);
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    const { importedFiles } = ts.preProcessFile(fs.readFileSync(file, "utf8"));
    known.set(file, {
      mtimeMs,
      imports: importedFiles.flatMap(({ fileName }) => resolve(file, fileName) ?? []),
    });
  }
  return known.get(file).imports;
}

function resolve(importer, specifier) {
  if (!specifier.startsWith(".")) return undefined;
  const base = path.resolve(path.dirname(importer), specifier);
  return [`${base}.ts`, path.join(base, "index.ts")].find((file) => fs.existsSync(file));
}
