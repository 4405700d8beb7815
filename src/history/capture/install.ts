import type { RawRow } from "../../database/connection";
import type { Database } from "../../database/database";
import { migrateRelataSchema } from "../../database/migrations/migrate";
import { ConfigurationError } from "../../errors/errors";
import { groupBy } from "../../model/maps";
import type { Model } from "../../model/model";
import { quote } from "../../sql/text";
import { isCaptured, savePlans } from "./plans";
import { CAPTURE_FUNCTION, COMMIT_FUNCTION, TRUNCATE_TRIGGER } from "./trigger-functions";

/** Statements that belong together in one transaction. Each table has its own, so that none is locked for long. */
export type Script = readonly (readonly string[])[];

interface Owner {
  readonly name: string;
  /** The installer, if it cannot yet name what is in the schema. */
  readonly lacksUsage: string | undefined;
}

const EVENTS = {
  insert: "NEW TABLE AS new_rows",
  update: "OLD TABLE AS old_rows NEW TABLE AS new_rows",
  delete: "OLD TABLE AS old_rows",
};

/** A trigger that waits for its lock holds up every writer behind it. */
const LOCK_TIMEOUT = "SET LOCAL lock_timeout = '5s'";

const SCHEMA = `
  SELECT pg_get_userbyid(n.nspowner), current_user, pg_has_role(n.nspowner, 'MEMBER'), has_schema_privilege(n.oid, 'USAGE'),
    EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = 'captured_write'),
    (SELECT pg_get_userbyid(relowner) FROM pg_class
      WHERE relnamespace = n.oid AND NOT pg_has_role(n.nspowner, relowner, 'USAGE') LIMIT 1)
  FROM pg_namespace n WHERE nspname = 'relata'`;

const NAME = "format('%I.%I', (SELECT nspname FROM pg_namespace WHERE oid = c.relnamespace), c.relname)";

// Statement triggers fire only for the table that a statement names, which will not do in a hierarchy.
const TABLES = `
  SELECT ${NAME}, pg_get_userbyid(relowner), pg_has_role(relowner, 'USAGE'), c.oid = t.oid,
    relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE c.oid IN (inhrelid, inhparent))
  FROM unnest($1::oid[]) t(oid), LATERAL (
    SELECT t.oid UNION SELECT relid FROM pg_partition_tree(t.oid) WHERE isleaf) part(oid)
  JOIN pg_class c ON c.oid = part.oid WHERE relkind IN ('r', 'p') ORDER BY t.oid, c.oid <> t.oid, 1`;

const INSTALLED = `
  SELECT ${NAME}, pg_get_userbyid(relowner), pg_has_role(relowner, 'USAGE'), t.tgname
  FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid JOIN pg_proc p ON p.oid = t.tgfoid
  WHERE p.proname = 'capture' AND p.pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'relata')
    AND t.tgparentid = 0 ORDER BY 1, 4`;

interface InstallOptions {
  /** The model was built from the servers' own configuration, so its plans replace those that they stored. */
  readonly hasRules: boolean;
  /** The script is for somebody else to run, so this role's rights do not matter, and nothing is written. */
  readonly print: boolean;
}

/** Can be run again at any time, and then takes in the tables that are new. */
export async function installScript(
  database: Database,
  model: Model,
  { hasRules, print }: InstallOptions,
): Promise<Script> {
  const oids = model.entities.filter(isCaptured).map(({ oid }) => oid);
  const tables = await database.query(TABLES, [oids]);
  if (!print) requireOwnership(tables);
  const owner = await schemaOwner(database, print);
  const functions = asOwner(owner, [
    ...(owner.lacksUsage ? [`GRANT USAGE ON SCHEMA relata TO ${quote(owner.lacksUsage)}`] : []),
    CAPTURE_FUNCTION,
    COMMIT_FUNCTION,
    "GRANT EXECUTE ON FUNCTION relata.capture() TO PUBLIC",
    savePlans(model, { replace: hasRules }),
    "DROP TRIGGER IF EXISTS capture_commit ON relata.captured_write",
    "CREATE CONSTRAINT TRIGGER capture_commit AFTER INSERT ON relata.captured_write INITIALLY DEFERRED\n" +
      "  FOR EACH ROW EXECUTE FUNCTION relata.capture_commit()",
    "ALTER TABLE relata.captured_write ENABLE ALWAYS TRIGGER capture_commit",
  ]);
  return [functions, ...tables.map(triggersOf)];
}

/** What has been staged stays, and is filed as usual. */
export async function removalScript(database: Database, print: boolean): Promise<Script> {
  if ((await database.query(SCHEMA)).length === 0) return [];
  const triggers = await database.query(INSTALLED);
  if (!print) requireOwnership(triggers);
  const drops = [...groupBy(triggers, ([table]) => table)].map(([table, ofTable]) =>
    ofTable.map(([, , , name]) => `DROP TRIGGER IF EXISTS ${quote(String(name))} ON ${table}`),
  );
  const functions = ["DROP FUNCTION IF EXISTS relata.capture(), relata.capture_commit() CASCADE"];
  return [...drops, asOwner(await schemaOwner(database, print), functions)];
}

export function scriptText(script: Script): string {
  return script.map((steps) => ["BEGIN", LOCK_TIMEOUT, ...steps, "COMMIT", ""].join(";\n")).join("\n");
}

export async function runScript(database: Database, script: Script): Promise<void> {
  for (const steps of script) await database.query([LOCK_TIMEOUT, ...steps].join(";\n"));
}

/** `ALWAYS`, since bulk loaders switch ordinary triggers off through `session_replication_role`. */
function triggersOf([table, , , isServed, inHierarchy]: RawRow): string[] {
  const trigger = (name: string, when: string, forEach: string): string[] => [
    `CREATE OR REPLACE TRIGGER ${name} ${when} ON ${table} ${forEach} EXECUTE FUNCTION relata.capture()`,
    `ALTER TABLE ${table} ENABLE ALWAYS TRIGGER ${name}`,
  ];
  const onTruncate = trigger(TRUNCATE_TRIGGER, "BEFORE TRUNCATE", "FOR EACH STATEMENT");
  // Partitions get their parent's row triggers by themselves.
  if (isServed !== "t") return onTruncate;
  const onWrites = Object.entries(EVENTS).flatMap(([event, transitionTables]) =>
    trigger(
      `relata_capture_${event}`,
      `AFTER ${event.toUpperCase()}`,
      inHierarchy === "t" ? "FOR EACH ROW" : `REFERENCING ${transitionTables} FOR EACH STATEMENT`,
    ),
  );
  return [...onWrites, ...onTruncate];
}

function asOwner({ name }: Owner, statements: readonly string[]): string[] {
  return [`SET LOCAL ROLE ${quote(name)}`, ...statements];
}

function requireOwnership(tables: readonly RawRow[]): void {
  const foreign = tables.find(([, , isOwned]) => isOwned !== "t");
  if (!foreign) return;
  const [table, owner] = foreign;
  throw new ConfigurationError(
    `Only the owner of ${table}, the role ${quote(String(owner))}, may change its triggers. ` +
      "Connect as that role, or pass --print and have it run the script.",
  );
}

async function schemaOwner(database: Database, print: boolean): Promise<Owner> {
  const schema = (await database.query(SCHEMA)).at(0);
  const [name, installer, isMember, hasUsage, isCurrent, otherOwner] = schema?.map(String) ?? [];
  if (schema && !print && isMember !== "t") {
    throw new ConfigurationError(
      `The triggers' functions must belong to ${quote(name)}, which owns the "relata" schema, and ${quote(installer)} ` +
        `is no member of that role. Run GRANT ${quote(name)} TO ${quote(installer)} first.`,
    );
  }
  if (isCurrent !== "t") {
    if (print) {
      throw new ConfigurationError('The script needs the "relata" schema. Start the server once first.');
    }
    await migrateRelataSchema(database);
    return schemaOwner(database, print);
  }
  if (schema?.[5]) {
    throw new ConfigurationError(
      `The triggers run as ${quote(name)}, which owns the "relata" schema but not all its tables. ` +
        `Run ALTER SCHEMA relata OWNER TO ${quote(otherOwner)}, or GRANT ${quote(otherOwner)} TO ${quote(name)}.`,
    );
  }
  return { name, lacksUsage: print || hasUsage === "t" ? undefined : installer };
}
