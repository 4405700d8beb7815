import path from "node:path";
import { Database } from "../database/database";
import { startEmbedded } from "../database/embedded/start-embedded";
import type { Config, DatabaseAddress } from "./config";
import { unusedDatabaseHint, unusedSchemasHint } from "./database-hints";

/** Told of each step that may take a while. */
export type Progress = (step: string) => void;

interface OpenDatabase {
  readonly database: Database;
  readonly close: () => Promise<void>;
}

/** Connects to the configured server, or else starts the embedded one. */
export async function openDatabase(
  config: Config,
  progress: Progress,
  warn: (message: string) => void,
): Promise<OpenDatabase> {
  const url = databaseUrlOf(config);
  const hint = url ? unusedSchemasHint(url, config) : unusedDatabaseHint();
  if (hint) warn(url ? hint : `The embedded database is used, since no URL is set. ${hint}`);
  progress(url ? "Connecting to PostgreSQL" : "Starting the embedded PostgreSQL");
  let report = progress;
  const server = url
    ? { url, stop: () => Promise.resolve() }
    : await startEmbedded(dataDirOf(config), (message) => report(message));
  // Whatever the embedded server says from here on is news of a fault.
  report = warn;
  try {
    const { pool, preparedStatements, isolation, migrations, replication } = config;
    const database = await Database.connect({
      url: server.url,
      replicas: replication?.slaves.map(urlOf),
      pool,
      preparedStatements,
      isolation,
      migrations: migrations && [...migrations],
      migrationsTableName: config.migrationsTableName,
      namingStrategy: config.namingStrategy,
      entityPrefix: config.entityPrefix,
      log: warn,
    });
    return { database, close: () => database.close().finally(() => server.stop()) };
  } catch (error) {
    await server.stop();
    throw error;
  }
}

export function databaseUrlOf({ databaseUrl, replication }: Config): string | undefined {
  return (
    databaseUrl || (replication?.master && urlOf(replication.master)) || process.env.DATABASE_URL || undefined
  );
}

export function dataDirOf({ dataDir = ".relata" }: Config): string {
  return path.resolve(dataDir);
}

function urlOf(address: DatabaseAddress): string {
  const { url, host = "", port = 5432, username = "", password = "", database = "" } = address;
  if (url !== undefined) return url;
  const [user, secret, name] = [username, password, database].map(encodeURIComponent);
  const server = host.includes(":") ? `[${host}]` : encodeURIComponent(host);
  return `postgres://${user}:${secret}@${server}:${port}/${name}`;
}
