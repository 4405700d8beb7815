import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { Client } from "pg";
import { startEmbedded } from "../../src/database/embedded/start-embedded";

/** Gives every test file one PostgreSQL server: TEST_DATABASE_URL (a superuser's), or else an embedded one. */
export default async function setUp() {
  if (process.env.TEST_DATABASE_URL) return;
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "relata-test-"));
  const embedded = await startEmbedded(folder);
  process.env.TEST_DATABASE_URL = embedded.url;
  (globalThis as any).stopTestDatabase = async () => {
    await embedded.stop();
    fs.rmSync(folder, { recursive: true });
  };

  // This cluster is thrown away. Tests of durability start their own.
  const client = new Client(embedded.url);
  await client.connect();
  await client.query("ALTER SYSTEM SET fsync = off");
  await client.query("SELECT pg_reload_conf()");
  await client.end();
}
