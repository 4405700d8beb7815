// Compiles src/ into dist/, and puts GraphiQL's files beside it.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

process.chdir(path.join(import.meta.dirname, ".."));
const startedAt = new Date();

fs.rmSync("dist/.built", { force: true });
removeOutputOfDeletedSources();
run("node_modules/typescript/bin/tsc");
run("scripts/copy-graphiql.mjs");
fs.chmodSync("dist/cli/main.js", 0o755);

// ensure-built.mjs compares sources with this stamp, so an edit made during the build must be newer.
fs.writeFileSync("dist/.built", "");
fs.utimesSync("dist/.built", startedAt, startedAt);

function run(script) {
  const { status } = spawnSync(process.execPath, [script], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

/** tsc never deletes anything, and whatever is in dist/ gets packed. */
function removeOutputOfDeletedSources() {
  if (!fs.existsSync("dist")) return;
  const declarations = fs.readdirSync("dist", { recursive: true }).filter((file) => file.endsWith(".d.ts"));
  for (const stem of declarations.map((file) => file.slice(0, -".d.ts".length))) {
    if (fs.existsSync(`src/${stem}.ts`)) continue;
    for (const extension of [".js", ".d.ts"]) fs.rmSync(`dist/${stem}${extension}`, { force: true });
  }
}
