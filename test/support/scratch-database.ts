import { randomBytes } from "node:crypto";
import { Client } from "pg";

export type ScratchDatabase = Awaited<ReturnType<typeof createDatabase>>;

/**
 * A new database, and an ordinary role of the same name that owns it. `sql` runs as the superuser, so it can
 * create extensions; the role may then read and write all that it made, as an application's role would.
 */
export async function createDatabase(
  sql = "",
  serverUrl = process.env.TEST_DATABASE_URL!,
  encoding?: string,
) {
  const name = `test_${randomBytes(6).toString("hex")}`;
  const adminUrl = changeUrl(serverUrl, { pathname: `/${name}` });
  await runOn(
    serverUrl,
    `CREATE ROLE ${name} LOGIN PASSWORD 'test'`,
    `CREATE DATABASE ${name} OWNER ${name} ${encoding ? `ENCODING ${encoding} LOCALE "C" TEMPLATE template0` : ""}`,
  );

  // Text, so that a test sees exactly what is stored.
  const client = new Client({
    connectionString: adminUrl,
    options: "-c TimeZone=UTC",
    types: { getTypeParser: () => String } as any,
  });
  client.on("error", () => {}); // Fault tests stop the server under it.
  await client.connect();

  const database = {
    name,
    role: name,
    /** The ordinary role's URL. */
    url: changeUrl(adminUrl, { username: name, password: "test" }),
    adminUrl,
    /** Runs statements as the superuser. */
    async run(text: string, values?: unknown[]) {
      await client.query(text, values);
    },
    /** Each row as an array of PostgreSQL's text. */
    async rows(text: string, values?: unknown[]): Promise<(string | null)[][]> {
      return (await client.query({ text, values, rowMode: "array" })).rows;
    },
    /** The first value of each row, as PostgreSQL's text. */
    async column(text: string, values?: unknown[]) {
      return (await database.rows(text, values)).map((row) => row[0]);
    },
    async drop() {
      await client.end();
      await runOn(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`, `DROP ROLE ${name}`);
    },
  };

  try {
    await client.query(grantsOnFutureObjects(name));
    await client.query(sql);
  } catch (error) {
    await database.drop();
    throw error;
  }
  return database;
}

/** Default privileges, so that a test's own REVOKE has the last word. */
function grantsOnFutureObjects(role: string) {
  return `ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO ${role};
    ALTER DEFAULT PRIVILEGES GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO ${role};
    ALTER DEFAULT PRIVILEGES GRANT USAGE, SELECT ON SEQUENCES TO ${role};`;
}

export function changeUrl(url: string, parts: Partial<URL>) {
  return Object.assign(new URL(url), parts).href;
}

/** Runs statements one by one, on a connection of their own, and gives the rows of the last. */
export async function runOn(url: string, ...statements: string[]) {
  const client = new Client(url);
  await client.connect();
  try {
    let rows: any[][] = [];
    for (const text of statements) ({ rows } = await client.query({ text, rowMode: "array" }));
    return rows;
  } finally {
    await client.end();
  }
}
