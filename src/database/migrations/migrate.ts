import { DatabaseError, escapeIdentifier } from "pg";
import { ConfigurationError } from "../../errors/errors";
import type { RawRow } from "../connection";
import type { Database } from "../database";
import { withSchemaLock } from "./schema-lock";
import { VERSION_1 } from "./version-1";
import { VERSION_2 } from "./version-2";

/** The statements of each version, oldest first. */
const MIGRATIONS: readonly (readonly string[])[] = [VERSION_1, VERSION_2];

const INSUFFICIENT_PRIVILEGE = "42501";
const READ_ONLY = "25006";
const DUPLICATE_TABLE = "42P07";

// Not `to_regclass`, whose cache is not renewed by the wait for an advisory lock.
const FIND_SCHEMA = `
  SELECT EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = 'migration')
  FROM pg_namespace n WHERE nspname = 'relata'`;

const CREATE_LEDGER = `
  CREATE TABLE relata.migration (version int PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())`;

const MAY_WRITE = `
  SELECT bool_and(has_table_privilege(c.oid, privilege))
  FROM pg_class c, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) privilege
  WHERE c.relnamespace = 'relata'::regnamespace AND c.relname = ANY (ARRAY[
    'tracked_table', 'tracked_column', 'revision', 'block', 'mention', 'horizon', 'idempotency_key',
    'feed', 'consumer', 'capture_plan', 'captured_write', 'captured_commit'])`;

type Query = (text: string) => Promise<RawRow[]>;

/**
 * Brings the `relata` schema to this release's version. Where the role lacks the rights, it fails with the
 * remedy; if the schema is `optional`, it gives false instead.
 */
export async function migrateRelataSchema(database: Database, { optional = false } = {}): Promise<boolean> {
  try {
    const stored = await storedVersion((text) => database.query(text));
    // Without history only idempotency keys are stored, and every version can hold those.
    const isEnough = optional ? typeof stored === "number" && stored > 0 : stored === MIGRATIONS.length;
    if (!isEnough) {
      await withSchemaLock(database, (connection) =>
        migrate((text) => connection.query({ text, values: [] })),
      );
    }
    const [[mayWrite]] = await database.query(MAY_WRITE);
    if (mayWrite === "t") return true;
  } catch (error) {
    const code =
      error instanceof Error && error.cause instanceof DatabaseError ? error.cause.code : undefined;
    if (code === DUPLICATE_TABLE) throw schemaTaken();
    if (code !== INSUFFICIENT_PRIVILEGE && code !== READ_ONLY) throw error;
  }
  if (optional) return false;
  throw await missingRights(database);
}

async function migrate(query: Query): Promise<void> {
  const stored = await storedVersion(query);
  // `IF NOT EXISTS` would ask for the right to create a schema even where one was made for this role.
  if (stored === "no schema") await query("CREATE SCHEMA relata");
  if (typeof stored !== "number") await query(CREATE_LEDGER);
  for (let version = typeof stored === "number" ? stored : 0; version < MIGRATIONS.length; version++) {
    await Promise.all(MIGRATIONS[version].map(query));
    await query(`INSERT INTO relata.migration (version) VALUES (${version + 1})`);
  }
}

async function storedVersion(query: Query): Promise<number | "no schema" | "empty schema"> {
  const schema = (await query(FIND_SCHEMA)).at(0);
  if (!schema) return "no schema";
  if (schema[0] !== "t") return "empty schema";
  const [[newest]] = await query("SELECT coalesce(max(version), 0) FROM relata.migration");
  const version = Number(newest);
  if (version > MIGRATIONS.length) {
    throw new ConfigurationError(
      `The "relata" schema in this database has version ${version}, and this release of Relata knows ` +
        `versions up to ${MIGRATIONS.length}. Upgrade Relata.`,
    );
  }
  return version;
}

async function missingRights(database: Database): Promise<ConfigurationError> {
  const [[user, readOnly]] = await database.query(
    "SELECT current_user, current_setting('transaction_read_only')",
  );
  const role = escapeIdentifier(String(user));
  const hasSchema = (await database.query(FIND_SCHEMA)).length > 0;
  const remedy = readOnly === "on" ? "Connect to a database that takes writes" : grantsFor(role, hasSchema);
  return new ConfigurationError(
    `History is kept in the "relata" schema, which the role ${role} may not ${hasSchema ? "write" : "create"}. ` +
      `${remedy}, or set history: false.`,
  );
}

function grantsFor(role: string, hasSchema: boolean): string {
  if (!hasSchema) return `Run CREATE SCHEMA relata AUTHORIZATION ${role} as the database's owner`;
  return (
    `Run GRANT USAGE, CREATE ON SCHEMA relata TO ${role} and ` +
    `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA relata TO ${role} as its owner`
  );
}

function schemaTaken(): ConfigurationError {
  return new ConfigurationError(
    'The "relata" schema holds a table that Relata did not make, under a name that it needs. ' +
      "Move your own tables to another schema.",
  );
}
