import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { Client } from "pg";
import { productFile } from "./product";

export interface Postgres {
  readonly version: string;
  /** A private folder that lasts as long as the cluster, for configuration files, logs and sockets. */
  readonly folder: string;
  /** Makes a database from an SQL script, and drops it after `work`. */
  withDatabase<T>(script: string, work: (database: Database) => Promise<T>): Promise<T>;
}

export interface Database {
  readonly url: string;
  rows<Row extends object>(text: string, values?: unknown[]): Promise<Row[]>;
}

/** Declared here because the build is loaded at run time; nothing is imported from `src/`. */
interface Embedded {
  startEmbedded(dataDir: string): Promise<{ url: string; stop(): Promise<void> }>;
}

/** Runs `work` beside a new PostgreSQL cluster of its own, then stops and deletes the cluster. */
export async function withPostgres<T>(work: (postgres: Postgres) => Promise<T>): Promise<T> {
  const embedded = (await import(productFile("dist/database/embedded/start-embedded.js"))) as Embedded;
  const folder = await mkdtemp(path.join(tmpdir(), "relata-bench-"));
  const cluster = await embedded.startEmbedded(path.join(folder, "data"));
  const cleanUp = async (): Promise<void> => {
    await cluster.stop();
    await rm(folder, { recursive: true, force: true });
  };
  const interrupt = (): void => void cleanUp().finally(() => process.exit(130));
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
  try {
    return await connected(cluster.url, async (admin) => {
      const version = await durableVersion(admin);
      return work({ version, folder, withDatabase: (script, use) => withDatabase(admin, script, use) });
    });
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
    await cleanUp();
  }
}

async function durableVersion(admin: Database): Promise<string> {
  const [{ version, durable }] = await admin.rows<{ version: string; durable: boolean }>(
    `SELECT current_setting('server_version') AS version,
            current_setting('fsync') = 'on' AND current_setting('synchronous_commit') = 'on' AS durable`,
  );
  if (!durable) throw new Error("PostgreSQL must run with fsync and synchronous_commit on.");
  return version;
}

let databases = 0;

async function withDatabase<T>(
  admin: Database,
  script: string,
  work: (database: Database) => Promise<T>,
): Promise<T> {
  const name = `bench_${++databases}`;
  const url = new URL(admin.url);
  url.pathname = `/${name}`;
  await admin.rows(`CREATE DATABASE ${name}`);
  try {
    return await connected(url.href, async (database) => {
      await database.rows(script);
      return work(database);
    });
  } finally {
    await admin.rows(`DROP DATABASE ${name} WITH (FORCE)`);
  }
}

async function connected<T>(url: string, work: (database: Database) => Promise<T>): Promise<T> {
  const client = new Client({ connectionString: url });
  // A lost connection also fails the next query, which is where it is reported.
  client.on("error", () => undefined);
  await client.connect();
  try {
    return await work({
      url,
      rows: async <Row extends object>(text: string, values?: unknown[]) =>
        (await client.query(text, values)).rows as Row[],
    });
  } finally {
    await client.end();
  }
}
