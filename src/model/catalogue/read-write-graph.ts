import { addTo } from "../maps";
import type { Cascade, Trigger, WriteGraph } from "../write-graph";
import { LIVE_TRIGGERS, type Query, select } from "./queries";
import type { ActionCode } from "./rows";
import { type FunctionSource, TriggerCode, type WritableName } from "./trigger-code";

interface TriggerRow {
  readonly table: number;
  readonly events: Trigger["events"];
  readonly timing: Trigger["timing"];
  readonly deferredAs: string | null;
  /** Null for code in a language other than SQL's. */
  readonly source: string | null;
}

interface CascadeRow {
  readonly parent: number;
  readonly name: string;
  readonly child: number;
  readonly onDelete: ActionCode;
  readonly onUpdate: ActionCode;
}

const EFFECTS: Record<Cascade["event"], Partial<Record<ActionCode, Cascade["effect"]>>> = {
  delete: { c: "delete", n: "unlink", d: "unlink" },
  rekey: { c: "follow", n: "unlink", d: "unlink" },
};

/** Of the whole database, since neither a trigger nor a cascade stops at the schemas that are served. */
export async function readWriteGraph(query: Query): Promise<WriteGraph> {
  const triggers = await select<TriggerRow>(query, TRIGGERS, []);
  const cascades = await select<CascadeRow>(query, CASCADES, []);
  const tables = await select<WritableName>(query, TABLES, []);
  const functions = await select<FunctionSource>(query, FUNCTIONS, [triggers.length > 0]);
  const code = new TriggerCode(tables, functions);

  const triggersByTable = new Map<number, Trigger[]>();
  for (const { table, source, ...trigger } of triggers) {
    addTo(triggersByTable, table, { ...trigger, writes: code.writesOf(source) });
  }
  const cascadesByParent = new Map<number, Cascade[]>();
  for (const { parent, name, child, onDelete, onUpdate } of cascades) {
    for (const [event, action] of [
      ["delete", onDelete],
      ["rekey", onUpdate],
    ] as const) {
      const effect = EFFECTS[event][action];
      if (effect) addTo(cascadesByParent, parent, { name, child, event, effect });
    }
  }
  return {
    tables: new Set(tables.filter(({ isView }) => !isView).map(({ table }) => table)),
    triggers: triggersByTable,
    cascades: cascadesByParent,
  };
}

const rootOf = (table: string): string => `coalesce(pg_partition_root(${table})::oid, ${table})::int8`;

const OF_USERS = "n.nspname !~ '^pg_' AND n.nspname NOT IN ('information_schema', 'relata')";

// PostgreSQL's own trigger functions, and moddatetime, only fill in or skip the row at hand.
const SOURCE = `CASE WHEN l.lanname IN ('plpgsql', 'sql') THEN coalesce(pg_get_function_sqlbody(p.oid), p.prosrc)
  WHEN l.lanname = 'internal' OR p.proname = 'moddatetime' THEN '' END`;

// In tgtype the bit 2 stands for BEFORE, and 4, 8 and 16 for INSERT, DELETE and UPDATE.
const TRIGGERS = `
  SELECT DISTINCT ${rootOf("t.tgrelid")} AS table,
    ARRAY(SELECT event FROM (VALUES (4, 'insert'), (8, 'delete'), (16, 'update')) e(bit, event) WHERE t.tgtype & bit > 0) AS events,
    CASE WHEN t.tgtype & 2 > 0 THEN 'before' ELSE 'after' END AS timing,
    (SELECT format('%s.%I', connamespace::regnamespace, conname) FROM pg_constraint
      WHERE oid = t.tgconstraint AND condeferred AND has_schema_privilege(connamespace, 'USAGE')) AS "deferredAs",
    ${SOURCE} AS source
  FROM ${LIVE_TRIGGERS} t JOIN pg_proc p ON p.oid = t.tgfoid JOIN pg_language l ON l.oid = p.prolang
  UNION ALL
  SELECT r.ev_class::int8, ARRAY[CASE r.ev_type WHEN '2' THEN 'update' WHEN '3' THEN 'insert' ELSE 'delete' END],
    CASE WHEN r.is_instead THEN 'instead' ELSE 'after' END, NULL, pg_get_ruledef(r.oid)
  FROM pg_rewrite r JOIN pg_class c ON c.oid = r.ev_class
  WHERE c.relkind IN ('r', 'p') AND r.ev_enabled IN ('O', 'A')`;

const CASCADES = `
  SELECT ${rootOf("confrelid")} AS parent, conname AS name, ${rootOf("conrelid")} AS child,
    confdeltype AS "onDelete", confupdtype AS "onUpdate"
  FROM pg_constraint WHERE contype = 'f' AND conparentid = 0`;

const TABLES = `
  SELECT ${rootOf("c.oid")} AS table, n.nspname AS schema, c.relname AS name, c.relkind = 'v' AS "isView"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.relkind IN ('r', 'p', 'v') AND ${OF_USERS}`;

// Only a volatile function may write. Those in C are extensions' helpers, such as uuid_generate_v4.
const FUNCTIONS = `
  SELECT p.proname AS name, ${SOURCE} AS source
  FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_language l ON l.oid = p.prolang
  WHERE $1::boolean AND p.provolatile = 'v' AND l.lanname NOT IN ('c', 'internal') AND ${OF_USERS}`;
