import type {
  CatalogueRows,
  CheckRow,
  ColumnRow,
  ForeignKeyRow,
  IndexRow,
  RelationRow,
  SchemaRow,
  TypeRow,
} from "./rows";

export type Query = (text: string, values?: unknown[]) => Promise<(string | null)[][]>;

export function readSchemas(query: Query): Promise<SchemaRow[]> {
  return select(query, SCHEMAS, []);
}

/** The same few statements, however many tables there are. */
export async function readCatalogueRows(query: Query, schemas: readonly string[]): Promise<CatalogueRows> {
  const relations = await select<RelationRow>(query, RELATIONS, [schemas]);
  const oids = relations.filter(({ root }) => root === null).map(({ oid }) => oid);
  const columns = await select<ColumnRow>(query, COLUMNS, [oids]);
  const indexes = await select<IndexRow>(query, INDEXES, [oids]);
  const checks = await select<CheckRow>(query, CHECKS, [oids]);
  const foreignKeys = await select<ForeignKeyRow>(query, FOREIGN_KEYS, [oids]);
  const types = await select<TypeRow>(query, TYPES, [[...new Set(columns.map(({ type }) => type))]]);
  return { relations, columns, indexes, checks, foreignKeys, types };
}

/** As JSON, because the connection gives every value as text. */
async function select<Row>(query: Query, text: string, values: unknown[]): Promise<Row[]> {
  const rows = await query(`SELECT to_json(found) FROM (${text}) found`, values);
  return rows.map(([json]) => JSON.parse(json as string) as Row);
}

const columnNames = (table: string, numbers: string): string => `ARRAY(
  SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY listed(attnum, n)
  LEFT JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = listed.attnum ORDER BY listed.n)`;

const leafCount = (table: string): string =>
  `(SELECT count(*) FROM pg_partition_tree(${table}) WHERE isleaf)`;

/** A view that rules rewrite counts as unwritable, since it cannot say which rows a statement hit. */
const viewWrites = (withTriggers: boolean): string => `
  CASE WHEN c.relkind IN ('v', 'f') AND NOT EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1')
    THEN pg_relation_is_updatable(c.oid, ${String(withTriggers)}) ELSE 0 END`;

const SCHEMAS = `
  SELECT nspname AS name, array_position(current_schemas(false), nspname) AS "searchOrder"
  FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'`;

const RELATIONS = `
  WITH triggers AS (
    -- The bits 1, 2 and 4 of tgtype stand for FOR EACH ROW, BEFORE and INSERT.
    SELECT coalesce(pg_partition_root(tgrelid), tgrelid) AS oid, bool_or(tgtype & 7 = 7) AS before_insert
    FROM pg_trigger WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') GROUP BY 1)
  SELECT c.oid::int8, n.nspname AS schema, c.relname AS name, c.relkind AS kind,
    obj_description(c.oid, 'pg_class') AS description,
    CASE WHEN c.relispartition THEN pg_partition_root(c.oid)::text END AS root,
    (SELECT e.extname FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
      WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e') AS extension,
    CASE c.relkind WHEN 'p' THEN ${leafCount("c.oid")} ELSE 0 END AS partitions,
    has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT') AS "maySelect",
    has_any_column_privilege(c.oid, 'INSERT') AS "mayInsert",
    has_any_column_privilege(c.oid, 'UPDATE') AS "mayUpdate",
    has_table_privilege(c.oid, 'DELETE') AS "mayDelete", c.relrowsecurity AS "rowSecurity",
    c.relrowsecurity AND NOT row_security_active(c.oid) AS "bypassesRowSecurity",
    ${viewWrites(true)} AS "viewWrites", ${viewWrites(false)} AS "automaticViewWrites",
    t.oid IS NOT NULL OR (c.relhasrules AND c.relkind IN ('r', 'p')) AS "hasTriggers",
    coalesce(t.before_insert, false) AS "hasBeforeInsertTrigger"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace LEFT JOIN triggers t ON t.oid = c.oid
  WHERE n.nspname = ANY ($1::name[]) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')`;

const COLUMNS = `
  WITH sequences AS MATERIALIZED (
    SELECT d.refobjid AS attrelid, d.refobjsubid AS attnum, d.objid AS oid
    FROM pg_depend d JOIN pg_sequence s ON s.seqrelid = d.objid
    WHERE d.classid = 'pg_class'::regclass AND d.deptype = 'i'
    UNION ALL
    SELECT f.adrelid, f.adnum, min(d.refobjid)
    FROM pg_depend d JOIN pg_sequence s ON s.seqrelid = d.refobjid JOIN pg_attrdef f ON f.oid = d.objid
    WHERE d.classid = 'pg_attrdef'::regclass AND d.refclassid = 'pg_class'::regclass GROUP BY 1, 2)
  SELECT a.attrelid::int8 AS table, a.attname AS name, a.attnum AS number,
    col_description(a.attrelid, a.attnum) AS description,
    a.atttypid::int8 AS type, a.atttypmod AS modifier, a.attndims AS dimensions, a.attnotnull AS "notNull",
    a.attidentity AS identity, a.attgenerated <> '' AS computed, pg_get_expr(f.adbin, f.adrelid) AS default,
    quote_literal(s.oid::regclass::text) AS sequence, has_sequence_privilege(s.oid, 'USAGE, UPDATE') AS "mayDraw",
    coalesce(NOT l.collisdeterministic, false) AS nondeterministic,
    CASE c.relkind WHEN 'v' THEN NOT pg_column_is_updatable(c.oid, a.attnum, false) ELSE false END AS derived,
    has_column_privilege(a.attrelid, a.attnum, 'SELECT') AS "maySelect",
    has_column_privilege(a.attrelid, a.attnum, 'INSERT') AS "mayInsert",
    has_column_privilege(a.attrelid, a.attnum, 'UPDATE') AS "mayUpdate"
  FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid
  LEFT JOIN pg_attrdef f ON f.adrelid = a.attrelid AND f.adnum = a.attnum
  LEFT JOIN sequences s ON s.attrelid = a.attrelid AND s.attnum = a.attnum
  LEFT JOIN pg_collation l ON l.oid = a.attcollation
  WHERE a.attrelid = ANY ($1::oid[]) AND a.attnum > 0 AND NOT a.attisdropped
  ORDER BY a.attrelid, a.attnum`;

const INDEXES = `
  SELECT i.indrelid::int8 AS table, c.relname AS name,
    ${columnNames("i.indrelid", "(i.indkey::int2[])[0:i.indnkeyatts - 1]")} AS columns,
    ARRAY(SELECT a.attname FROM pg_depend d JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
      WHERE d.classid = 'pg_class'::regclass AND d.objid = i.indexrelid AND d.refclassid = 'pg_class'::regclass) AS reads,
    i.indisprimary AS primary, i.indisunique AS unique, i.indisexclusion AS exclusion,
    i.indpred IS NOT NULL AS partial, i.indisvalid AS valid, NOT i.indimmediate AS deferrable
  FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
  WHERE i.indrelid = ANY ($1::oid[]) ORDER BY c.relname`;

const CHECKS = `
  SELECT k.conrelid::int8 AS table, k.conname AS name, ${columnNames("k.conrelid", "k.conkey")} AS columns
  FROM pg_constraint k WHERE k.contype = 'c' AND k.conrelid = ANY ($1::oid[]) ORDER BY k.conname`;

const FOREIGN_KEYS = `
  SELECT t.oid::int8 AS table, k.conname AS name,
    CASE WHEN t.oid <> k.conrelid THEN ${leafCount("k.conrelid")} END AS partitions,
    ${columnNames("k.conrelid", "k.conkey")} AS columns,
    n.nspname AS "parentSchema", p.relname AS "parentName",
    ${columnNames("k.confrelid", "k.confkey")} AS referenced,
    k.confdeltype AS "onDelete", k.condeferrable AS deferrable, k.convalidated AS validated
  FROM pg_constraint k
  CROSS JOIN LATERAL (SELECT coalesce(pg_partition_root(k.conrelid)::oid, k.conrelid) AS oid) t
  JOIN pg_class p ON p.oid = k.confrelid JOIN pg_namespace n ON n.oid = p.relnamespace
  WHERE k.contype = 'f' AND k.conparentid = 0 AND t.oid = ANY ($1::oid[]) ORDER BY k.conname`;

const TYPES = `
  WITH RECURSIVE used(oid) AS (
    SELECT unnest($1::oid[])
    UNION SELECT greatest(t.typbasetype, t.typelem) FROM used JOIN pg_type t USING (oid)),
  btree AS MATERIALIZED (
    SELECT opcintype AS oid FROM pg_opclass o JOIN pg_am m ON m.oid = o.opcmethod WHERE m.amname = 'btree' AND o.opcdefault)
  SELECT t.oid::int8, t.typname AS name, format_type(t.oid, -1) AS sql, obj_description(t.oid, 'pg_type') AS description,
    t.typtype = 'b' AS standard, has_schema_privilege(t.typnamespace, 'USAGE') AS "mayUse",
    nullif(t.typbasetype, 0)::int8 AS base, t.typtypmod AS modifier, t.typnotnull AS "notNull",
    pg_get_expr(t.typdefaultbin, 0) AS default,
    ARRAY(SELECT conname FROM pg_constraint WHERE contypid = t.oid) AS checks,
    (SELECT e.oid::int8 FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid) AS element, t.typdelim AS delimiter,
    (SELECT array_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid) AS labels,
    t.typtype IN ('e', 'r', 'm') OR t.oid IN (
      SELECT oid FROM btree
      UNION SELECT castsource FROM pg_cast JOIN btree ON btree.oid = casttarget WHERE castmethod = 'b' AND castcontext = 'i') AS ordered
  FROM used JOIN pg_type t USING (oid)`;
