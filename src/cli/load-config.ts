import { existsSync, statSync } from "node:fs";
import path from "node:path";
import type { LevelWithSilent } from "pino";
import type { ConventionName } from "../api/rules";
import { ConfigurationError } from "../errors/errors";
import { loadClasses } from "../model/typeorm/class-files";
import { checkConfig } from "../server/check-config";
import type { Config } from "../server/config";
import { parsePort } from "../server/hosts/listener";
import { importerFor, importModule } from "./import-module";

export interface Flags {
  readonly config?: string;
  readonly databaseUrl?: string;
  readonly dataDir?: string;
  readonly conventions?: ConventionName;
  readonly host?: string;
  readonly port?: string;
  readonly allowAnonymous?: boolean;
  readonly logLevel?: LevelWithSilent;
}

export const DEFAULT_FILES = ["ts", "js", "mjs", "cjs"].map((extension) => `relata.config.${extension}`);

/** The configuration file, if there is one, with the flags laid over it. */
export async function loadConfig(flags: Flags): Promise<Config> {
  const file = flags.config ?? DEFAULT_FILES.find((name) => existsSync(name));
  const config = withFlags(file === undefined ? {} : await readConfig(file), flags);
  // Here, because Node.js alone could not load the TypeScript files that a pattern finds.
  return file === undefined
    ? config
    : { ...config, ...(await loadClasses(config, importerFor(path.resolve(file)))) };
}

export function withFlags(fromFile: Config, flags: Flags): Config {
  // Typically an unset shell variable. Falling back would quietly serve another database.
  if (flags.databaseUrl === "") {
    throw new ConfigurationError("--database-url is empty. Give a URL, or leave it out.");
  }

  const config: Config = {
    ...fromFile,
    databaseUrl: flags.databaseUrl ?? fromFile.databaseUrl,
    dataDir: flags.dataDir ?? fromFile.dataDir,
    conventions: flags.conventions ?? fromFile.conventions,
    host: flags.host ?? fromFile.host,
    port: flags.port === undefined ? fromFile.port : parsePort(flags.port, "--port"),
    allowAnonymous: flags.allowAnonymous ?? fromFile.allowAnonymous,
    logger: flags.logLevel ?? fromFile.logger,
  };
  checkConfig(config);
  return config;
}

async function readConfig(file: string): Promise<Config> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new ConfigurationError(`There is no configuration file at ${path.resolve(file)}. Check --config.`);
  }
  if (!/\.[cm]?[jt]s$/.test(file)) {
    throw new ConfigurationError(`The configuration ${file} must be a .ts, .js, .mjs or .cjs file.`);
  }
  const exported = await importModule(path.resolve(file));
  const config: unknown = exported?.__esModule ? await exported.default : exported;
  if (typeof config !== "object" || config === null || Array.isArray(config)) {
    throw new ConfigurationError(`${file} must have an object as its default export: export default { … }.`);
  }
  return config;
}
