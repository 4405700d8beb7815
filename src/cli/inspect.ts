import { printSchema } from "graphql";
import { explain } from "../model/explain/explain";
import { mermaid } from "../model/explain/mermaid";
import type { Model } from "../model/model";
import type { Config } from "../server/config";
import { modelOf, schemaOf } from "../server/describe";
import { databaseUrlOf } from "../server/open-database";
import { type Flags, loadConfig } from "./load-config";
import { withDatabase } from "./with-database";

export async function printSdl(flags: Flags): Promise<void> {
  const config = await loadConfig(flags);
  // Code generation must not depend on a database that happens to be configured, but not running.
  const model = await readModel(config, flags.databaseUrl);
  print(printSchema(schemaOf(config, model)));
}

export async function printModel(flags: Flags & { mermaid?: boolean }): Promise<void> {
  const config = await loadConfig(flags);
  const model = await readModel(config, databaseUrlOf(config));
  print(flags.mermaid ? mermaid(model) : explain(model));
}

function readModel(config: Config, url: string | undefined): Promise<Model> {
  if (config.entities && !url) return modelOf(config);
  return withDatabase(config, (database) => modelOf(config, database));
}

function print(text: string): void {
  process.stdout.write(`${text.trimEnd()}\n`);
}
