import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { ServerProcess } from "./server-process";

/** A file of the checkout. This module runs from `bench/dist/harness`. */
export function productFile(relativePath: string): string {
  return path.resolve(__dirname, "../../..", relativePath);
}

/** Stands in a configuration for a hook that does nothing, which JSON cannot hold. */
export const EMPTY_HOOK = "empty hook";

let configurations = 0;

/** Starts the built command line, as a user would. `folder` takes its configuration file and its log. */
export function startRelata(
  folder: string,
  databaseUrl: string,
  config: object,
  nodeOptions: readonly string[] = [],
): Promise<ServerProcess> {
  const name = path.join(folder, `relata-${++configurations}`);
  const source = JSON.stringify(config).replaceAll(JSON.stringify(EMPTY_HOOK), "() => {}");
  writeFileSync(`${name}.mjs`, `export default ${source};\n`);
  return ServerProcess.start({
    command: [...nodeOptions, commandFile(), "serve", "--config", `${name}.mjs`],
    databaseUrl,
    logFile: `${name}.log`,
  });
}

/** What `relata serve` sets for itself, on this version of Node.js. */
export async function v8FlagsOfRelata(): Promise<readonly string[]> {
  const { V8_FLAGS } = (await import(productFile("dist/cli/v8-flags.js"))) as { V8_FLAGS: readonly string[] };
  return V8_FLAGS;
}

/** For a database that a server has been started on, whose rules then hold for the triggers too. */
export async function installCapture(databaseUrl: string): Promise<void> {
  await promisify(execFile)(process.execPath, [
    commandFile(),
    "history",
    "capture",
    "--database-url",
    databaseUrl,
  ]);
}

function commandFile(): string {
  const { bin } = JSON.parse(readFileSync(productFile("package.json"), "utf8")) as {
    bin: { relata: string };
  };
  return productFile(bin.relata);
}
