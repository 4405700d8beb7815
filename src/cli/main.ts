#!/usr/bin/env node
import { readFileSync } from "node:fs";
import path from "node:path";
import { Command, Option } from "commander";
import { CONVENTION_NAMES } from "../api/rules";
import { LOG_LEVELS } from "../server/log-levels";
import type { CaptureFlags } from "./capture";
import { loadEnvFiles } from "./env-file";
import type { Flags } from "./load-config";
import type { PruneFlags } from "./prune";
import { reportFailure } from "./terminal";

// Each command loads its own code, so that --help and --version answer at once.
const program = new Command("relata")
  .description("A GraphQL server for PostgreSQL, with mutations that edit relations in one unit of work.")
  .version(packageVersion())
  .showHelpAfterError("Run relata --help for the commands and their options.");

command(program, "init", "write a commented relata.config.ts for an existing database").action(
  async (flags: Flags) => (await import("./init/init.js")).init(flags),
);

command(program, "serve", "serve the API; without a database URL, on an embedded PostgreSQL")
  .option("--host <host>", "the address to listen on (env: HOST, default: 127.0.0.1)")
  .option("--port <number>", "the port to listen on (env: PORT, default: 4000)")
  .option("--allow-anonymous", "listen beyond loopback although no auth is configured")
  .addOption(
    new Option("--log-level <level>", "the least that is logged (default: info)").choices(LOG_LEVELS),
  )
  .action(async (flags: Flags) => (await import("./serve.js")).serve(flags));

command(program, "schema", "print the GraphQL schema; writes nothing to the database").action(
  async (flags: Flags) => (await import("./inspect.js")).printSdl(flags),
);

command(program, "explain", "print the entities, relations and rules, and what was skipped or renamed")
  .option("--mermaid", "draw the model as a Mermaid diagram instead")
  .action(async (flags: Flags & { mermaid?: boolean }) => (await import("./inspect.js")).printModel(flags));

const history = program.command("history").description("maintain the history");

command(history, "capture", "install triggers that record what other programs write to the served tables")
  .option("--print", "print the SQL instead of running it")
  .option("--remove", "take the triggers away again")
  .action(async (flags: CaptureFlags) => (await import("./capture.js")).capture(flags));

command(history, "erase", "remove every stored value of one row from the history, for good")
  .argument("<entity>", "its type, such as Member")
  .argument("<key>", `its primary key as JSON, such as '{"id": 7}'`)
  .action(async (entity: string, key: string, flags: Flags) =>
    (await import("./erase.js")).erase(entity, key, flags),
  );

command(history, "prune", "delete old revisions for good")
  .requiredOption(
    "--before <date>",
    "delete what is older than this ISO 8601 date or time, such as 2025-01-31",
  )
  .option(
    "--forget-consumer <names...>",
    "delete the places of these consumers, which pruning would not pass",
  )
  .action(async (flags: PruneFlags) => (await import("./prune.js")).prune(flags));

// The reader of a pipe may stop early, as `head` does.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

program.parseAsync().then(
  () => {
    exit(0);
  },
  (error: unknown) => {
    reportFailure(error);
    exit(1);
  },
);

function command(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .option(
      "--config <file>",
      "the configuration (default: relata.config.ts, .js, .mjs or .cjs, if there is one)",
    )
    .option("--database-url <url>", "the PostgreSQL server (env: DATABASE_URL)")
    .option("--data-dir <folder>", "where the embedded PostgreSQL keeps its data (default: .relata)")
    .addOption(
      new Option("--conventions <name>", "follow the habits of the framework that made the database").choices(
        CONVENTION_NAMES,
      ),
    )
    .option(
      "--env-file <file>",
      "read environment variables from this file, such as .env",
      (file, earlier: string[] | undefined) => [...(earlier ?? []), file],
    )
    .hook("preAction", (chosen) => loadEnvFiles(chosen.opts<{ envFile?: string[] }>().envFile ?? []));
}

function packageVersion(): string {
  const manifest = readFileSync(path.join(__dirname, "../../package.json"), "utf8");
  return (JSON.parse(manifest) as { version: string }).version;
}

/** Once the output has drained. A configuration may have opened handles that would keep the process alive. */
function exit(code: number): void {
  process.exitCode = code;
  process.stdout.write("", () => process.stderr.write("", () => process.exit(code)));
}
