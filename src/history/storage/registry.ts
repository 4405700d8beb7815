import type { Database } from "../../database/database";
import { withSchemaLock } from "../../database/migrations/schema-lock";
import { ConfigurationError } from "../../errors/errors";
import type { Column } from "../../model/column";
import type { Entity, Model } from "../../model/model";

/** History names tables and columns by ids, which outlive their SQL names and their GraphQL names. */
export interface Registry {
  idOf(thing: Entity | Column): number;
  /** Absent for a column that was dropped, or that this server does not serve. */
  column(id: number): Column | undefined;
}

const TABLES = `
  SELECT c.oid, n.nspname, c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')`;

const COLUMNS = `
  SELECT t.id AS table_id, a.attname, a.attnum
  FROM relata.tracked_table t JOIN pg_attribute a ON a.attrelid = t.table_oid
  WHERE NOT t.dropped AND a.attnum > 0 AND NOT a.attisdropped`;

const TABLE_IS_GONE = `
  NOT t.dropped AND (t.schema_name, t.table_name) NOT IN (SELECT nspname, relname FROM (${TABLES}) existing)`;

const COLUMN_IS_GONE = `
  NOT c.dropped AND (c.table_id, c.column_name) NOT IN (SELECT table_id, attname FROM (${COLUMNS}) existing)`;

/**
 * A name that still exists keeps its id, which carries history across a dump and restore. Only when the
 * name is gone does the catalogue's number say what it was renamed to. This looks at the catalogue and not
 * at the model, since another server on this database may serve other tables.
 */
const FOLLOW_CATALOGUE = [
  `UPDATE relata.tracked_table t SET schema_name = e.nspname, table_name = e.relname FROM (${TABLES}) e
   WHERE e.oid = t.table_oid AND ${TABLE_IS_GONE}
     AND (e.nspname, e.relname) NOT IN (SELECT schema_name, table_name FROM relata.tracked_table WHERE NOT dropped)`,
  `UPDATE relata.tracked_table t SET dropped = true WHERE ${TABLE_IS_GONE}`,
  // In a table that was rebuilt, the old column numbers mean nothing.
  `WITH rebuilt AS (
     UPDATE relata.tracked_table t SET table_oid = e.oid FROM (${TABLES}) e
     WHERE NOT t.dropped AND (e.nspname, e.relname) = (t.schema_name, t.table_name) AND e.oid <> t.table_oid
     RETURNING t.id)
   UPDATE relata.tracked_column SET column_number = 0 WHERE table_id IN (SELECT id FROM rebuilt)`,
  `UPDATE relata.tracked_column c SET column_name = e.attname FROM (${COLUMNS}) e
   WHERE (e.table_id, e.attnum) = (c.table_id, c.column_number) AND ${COLUMN_IS_GONE}
     AND (e.table_id, e.attname) NOT IN (SELECT table_id, column_name FROM relata.tracked_column WHERE NOT dropped)`,
  `UPDATE relata.tracked_column c SET dropped = true WHERE ${COLUMN_IS_GONE}`,
  `UPDATE relata.tracked_column c SET column_number = e.attnum FROM (${COLUMNS}) e
   WHERE NOT c.dropped AND (e.table_id, e.attname) = (c.table_id, c.column_name) AND e.attnum <> c.column_number`,
];

const ADD_TABLES = `
  INSERT INTO relata.tracked_table (schema_name, table_name, table_oid)
  SELECT nspname, relname, oid FROM (${TABLES}) e
  WHERE (nspname, relname) IN (SELECT * FROM unnest($1::name[], $2::name[]))
    AND (nspname, relname) NOT IN (SELECT schema_name, table_name FROM relata.tracked_table WHERE NOT dropped)
  ORDER BY 1, 2`;

const ADD_COLUMNS = `
  INSERT INTO relata.tracked_column (table_id, column_name, column_number)
  SELECT table_id, attname, attnum FROM (${COLUMNS}) e
  WHERE (table_id, attname) NOT IN (SELECT table_id, column_name FROM relata.tracked_column WHERE NOT dropped)
  ORDER BY 1, 3`;

const READ = `
  SELECT t.id, c.id, t.schema_name, t.table_name, c.column_name
  FROM relata.tracked_table t JOIN relata.tracked_column c ON c.table_id = t.id
  WHERE NOT t.dropped AND NOT c.dropped`;

/** Gives the model's tables and columns their ids, after taking note of what was renamed or dropped. */
export async function openRegistry(database: Database, model: Model): Promise<Registry> {
  const entities = model.entities.filter((entity) => entity.primaryKey.length > 0);
  const names = [entities.map((entity) => entity.schema), entities.map((entity) => entity.table)];
  const rows = await withSchemaLock(database, async (connection) => {
    const results = await Promise.all([
      ...FOLLOW_CATALOGUE.map((text) => connection.query({ text, values: [] })),
      connection.query({ text: ADD_TABLES, values: names }),
      connection.query({ text: ADD_COLUMNS, values: [] }),
      connection.query({ text: READ, values: [] }),
    ]);
    return results[results.length - 1];
  });

  const stored = new Map(rows.map((row) => [JSON.stringify(row.slice(2)), row]));
  const ids = new Map<Entity | Column, number>();
  const columns = new Map<number, Column>();
  for (const column of entities.flatMap((entity) => entity.columns)) {
    const { entity } = column;
    const row = stored.get(JSON.stringify([entity.schema, entity.table, column.sqlName]));
    if (!row) {
      throw new ConfigurationError(
        `${entity.name}.${column.name} has no column "${column.sqlName}" in the table ` +
          `"${entity.schema}"."${entity.table}". Run your migrations, then start again.`,
      );
    }
    ids.set(entity, Number(row[0])).set(column, Number(row[1]));
    columns.set(Number(row[1]), column);
  }
  return {
    idOf(thing): number {
      const id = ids.get(thing);
      if (id === undefined) throw new Error(`History has no id for ${thing.name}, whose table has no key.`);
      return id;
    },
    column: (id) => columns.get(id),
  };
}
