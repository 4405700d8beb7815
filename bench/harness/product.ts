import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { ServerProcess } from "./server-process";

/** A file of the checkout. This module runs from `bench/dist/harness`. */
export function productFile(relativePath: string): string {
  return path.resolve(__dirname, "../../..", relativePath);
}

let configurations = 0;

/** Starts the built command line, as a user would. `folder` takes its configuration file and its log. */
export function startRelata(
  folder: string,
  databaseUrl: string,
  config: object,
  nodeOptions: readonly string[] = [],
): Promise<ServerProcess> {
  const { bin } = JSON.parse(readFileSync(productFile("package.json"), "utf8")) as {
    bin: { relata: string };
  };
  const name = path.join(folder, `relata-${++configurations}`);
  writeFileSync(`${name}.mjs`, `export default ${JSON.stringify(config)};\n`);
  return ServerProcess.start({
    command: [...nodeOptions, productFile(bin.relata), "serve", "--config", `${name}.mjs`],
    databaseUrl,
    logFile: `${name}.log`,
  });
}
