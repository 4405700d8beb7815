import { ANCESTORS, VIEW_SOURCES } from "./shared-rows";
import type {
  CatalogueRows,
  CheckRow,
  ColumnRow,
  ForeignKeyRow,
  IndexRow,
  LanguageRow,
  RelationRow,
  SchemaRow,
  SearchSourceRow,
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
  const languages = await select<LanguageRow>(query, LANGUAGES, []);
  const searchSources = await select<SearchSourceRow>(query, SEARCH_SOURCES, [oids]);
  return { relations, columns, indexes, checks, foreignKeys, types, languages, searchSources };
}

/** As JSON, because the connection gives every value as text. */
export async function select<Row>(query: Query, text: string, values: unknown[]): Promise<Row[]> {
  const rows = await query(`SELECT to_json(found) FROM (${text}) found`, values);
  return rows.map(([json]) => JSON.parse(json as string) as Row);
}

const columnNames = (table: string, numbers: string): string => `ARRAY(
  SELECT named.attname FROM unnest(${numbers}) WITH ORDINALITY listed(attnum, n)
  LEFT JOIN pg_attribute named ON named.attrelid = ${table} AND named.attnum = listed.attnum ORDER BY listed.n)`;

/** The columns that a stored expression reads. `pg_depend` would not tell an index's keys from its condition. */
const columnsIn = (table: string, expression: string): string =>
  columnNames(
    table,
    `ARRAY(SELECT DISTINCT m[1]::int FROM regexp_matches(${expression}::text, ':varattno ([1-9]\\d*)', 'g') m ORDER BY 1)`,
  );

const collationName = (oid: string): string =>
  `(SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_collation WHERE oid = ${oid})`;

const operatorName = (oid: string): string =>
  `(SELECT format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = ${oid})`;

/** The strategy number 3 is a B-tree's equality. */
const equalityOf = (operatorClass: string): string => `(
  SELECT amopopr FROM pg_opclass o JOIN pg_amop ON amopfamily = o.opcfamily
  WHERE o.oid = ${operatorClass} AND amopstrategy = 3 AND amoplefttype = o.opcintype AND amoprighttype = o.opcintype)`;

/** The triggers that users wrote and that fire. Those of the server's own schema only record what others do. */
export const LIVE_TRIGGERS = `(
  SELECT t.* FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid JOIN pg_namespace n ON n.oid = p.pronamespace
  WHERE NOT t.tgisinternal AND t.tgenabled IN ('O', 'A') AND n.nspname <> 'relata')`;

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
    FROM ${LIVE_TRIGGERS} t GROUP BY 1)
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
    c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) AS "isInherited",
    ${ANCESTORS} AS ancestors, ${VIEW_SOURCES} AS "viewSources",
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
    a.atttypid::int8 AS type, a.atttypmod AS modifier, a.attndims AS dimensions,
    -- Old rows may break a NOT NULL that is NOT VALID, and those of inheriting tables one that is NO INHERIT.
    a.attnotnull AND NOT EXISTS (
      SELECT FROM pg_constraint k WHERE k.conrelid = a.attrelid AND k.contype = 'n' AND k.conkey[1] = a.attnum AND NOT k.convalidated
    ) AND NOT EXISTS (
      SELECT FROM pg_inherits h JOIN pg_attribute o ON o.attrelid = h.inhrelid AND o.attname = a.attname
      WHERE h.inhparent = a.attrelid AND NOT o.attnotnull) AS "notNull",
    CASE WHEN a.attgenerated <> '' THEN ${columnsIn("a.attrelid", "f.adbin")} END AS "computedFrom",
    CASE WHEN l.collname <> 'default' THEN ${collationName("l.oid")} END AS collation,
    a.attidentity AS identity, a.attgenerated <> '' AS computed, pg_get_expr(f.adbin, f.adrelid) AS default,
    quote_literal(s.oid::regclass::text) AS sequence, has_sequence_privilege(s.oid, 'USAGE, UPDATE') AS "mayDraw",
    coalesce(NOT l.collisdeterministic, false) AS nondeterministic,
    CASE c.relkind WHEN 'v' THEN NOT pg_column_is_updatable(c.oid, a.attnum, false) OR EXISTS (
      -- The catalogue says which columns a view reads, but not where it shows them. Mostly they keep their names.
      SELECT FROM pg_rewrite r JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
      JOIN pg_attribute b ON b.attrelid = d.refobjid AND b.attnum = d.refobjsubid
      WHERE r.ev_class = c.oid AND b.attname = a.attname AND (b.attgenerated <> '' OR b.attidentity = 'a')
    ) ELSE false END AS derived,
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
    ${columnsIn("i.indrelid", "i.indexprs")} AS "expressionsRead", ${columnsIn("i.indrelid", "i.indpred")} AS "predicateReads",
    CASE WHEN i.indisunique OR i.indisexclusion THEN ARRAY(
      SELECT json_build_object(
        'sql', pg_get_indexdef(i.indexrelid, n, false),
        'collation', ${collationName("i.indcollation[n - 1]")},
        'recollated', EXISTS (
          SELECT FROM pg_attribute a JOIN pg_collation l ON l.oid = i.indcollation[n - 1]
          WHERE a.attrelid = i.indrelid AND a.attnum = i.indkey[n - 1] AND a.attcollation <> l.oid AND NOT l.collisdeterministic),
        'operator', ${operatorName(`coalesce(k.conexclop[n], ${equalityOf("i.indclass[n - 1]")})`)})
      FROM generate_series(1, i.indnkeyatts) n ORDER BY n) ELSE '{}' END AS parts,
    CASE WHEN pg_indexam_has_property(c.relam, 'can_order') THEN i.indoption::int2[] ELSE '{}' END AS "sortOptions",
    pg_get_expr(i.indpred, i.indrelid) AS predicate, NOT i.indnullsnotdistinct AS "nullsDistinct",
    i.indisprimary AS primary, i.indisunique AS unique, i.indisexclusion AS exclusion,
    i.indisvalid AS valid, i.indisready AS enforced, NOT i.indimmediate AS deferrable
  FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
  LEFT JOIN pg_constraint k ON k.conrelid = i.indrelid AND k.conindid = i.indexrelid AND k.conexclop IS NOT NULL
  WHERE i.indrelid = ANY ($1::oid[]) ORDER BY c.relname`;

const CHECKS = `
  SELECT k.conrelid::int8 AS table, k.conname AS name, ${columnNames("k.conrelid", "k.conkey")} AS columns,
    pg_get_expr(k.conbin, k.conrelid) AS sql
  FROM pg_constraint k WHERE k.contype = 'c' AND k.conrelid = ANY ($1::oid[]) ORDER BY k.conname`;

const FOREIGN_KEYS = `
  SELECT t.oid::int8 AS table, k.conname AS name,
    CASE WHEN t.oid <> k.conrelid THEN ${leafCount("k.conrelid")} END AS partitions,
    ${columnNames("k.conrelid", "k.conkey")} AS columns,
    n.nspname AS "parentSchema", p.relname AS "parentName",
    ${columnNames("k.confrelid", "k.confkey")} AS referenced,
    k.confdeltype AS "onDelete", k.confupdtype AS "onUpdate", k.confmatchtype = 'f' AS "matchFull",
    ${columnNames("k.conrelid", "coalesce(k.confdelsetcols, k.conkey)")} AS "setOnDelete",
    k.condeferrable AS deferrable, k.convalidated AS validated,
    -- A key is enforced by its triggers: NOT ENFORCED drops them, and DISABLE TRIGGER ALL turns them off.
    (SELECT coalesce(bool_and(tgenabled IN ('O', 'A')), false) FROM pg_trigger WHERE tgconstraint = k.oid) AS active
  FROM pg_constraint k
  CROSS JOIN LATERAL (SELECT coalesce(pg_partition_root(k.conrelid)::oid, k.conrelid) AS oid) t
  JOIN pg_class p ON p.oid = k.confrelid JOIN pg_namespace n ON n.oid = p.relnamespace
  WHERE k.contype = 'f' AND k.conparentid = 0 AND t.oid = ANY ($1::oid[]) ORDER BY k.conname`;

const TYPES = `
  WITH RECURSIVE used(oid) AS (
    SELECT unnest($1::oid[])
    UNION SELECT greatest(t.typbasetype, t.typelem) FROM used JOIN pg_type t USING (oid)),
  btree AS MATERIALIZED (
    SELECT opcintype AS oid, (SELECT oprnamespace FROM pg_operator WHERE oid = ${equalityOf("c.oid")}) AS schema
    FROM pg_opclass c JOIN pg_am m ON m.oid = c.opcmethod WHERE m.amname = 'btree' AND c.opcdefault)
  SELECT t.oid::int8, t.typname AS name, format_type(t.oid, -1) AS sql, obj_description(t.oid, 'pg_type') AS description,
    t.typtype = 'b' AS standard, has_schema_privilege(t.typnamespace, 'USAGE') AS "mayUse",
    nullif(t.typbasetype, 0)::int8 AS base, t.typtypmod AS modifier, t.typnotnull AS "notNull",
    pg_get_expr(t.typdefaultbin, 0) AS default,
    ARRAY(SELECT conname FROM pg_constraint WHERE contypid = t.oid) AS checks,
    (SELECT e.oid::int8 FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid) AS element, t.typdelim AS delimiter,
    (SELECT array_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid) AS labels,
    (SELECT schema::regnamespace::text FROM btree WHERE oid = t.oid AND schema <> 'pg_catalog'::regnamespace) AS "operatorSchema",
    t.typtype IN ('e', 'r', 'm') OR t.oid IN (
      SELECT oid FROM btree
      UNION SELECT castsource FROM pg_cast JOIN btree ON btree.oid = casttarget WHERE castmethod = 'b' AND castcontext = 'i') AS ordered
  FROM used JOIN pg_type t USING (oid)`;

const LANGUAGES = `
  SELECT cfgname AS name, oid::regconfig::text AS path, oid = get_current_ts_config() AS "isDefault" FROM pg_ts_config`;

const SEARCH_SOURCES = `
  (SELECT i.indrelid::int8 AS table, a.attname AS column, quote_ident(a.attname) AS quoted,
    pg_get_indexdef(i.indexrelid, n, true) AS source
  FROM pg_index i, generate_series(1, i.indnkeyatts) n, pg_attribute a
  WHERE i.indrelid = ANY ($1::oid[]) AND i.indisvalid AND i.indkey[n - 1] = 0 AND a.attrelid = i.indrelid AND a.attnum > 0
  ORDER BY i.indexrelid)
  UNION ALL
  SELECT a.attrelid::int8, a.attname, NULL, filling.source FROM pg_attribute a, LATERAL (
    SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = a.attrelid AND adnum = a.attnum
    UNION ALL
    SELECT pg_get_triggerdef(t.oid) || p.prosrc FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
    WHERE t.tgrelid = a.attrelid AND NOT t.tgisinternal
    UNION ALL
    SELECT pg_get_viewdef(oid) FROM pg_class WHERE oid = a.attrelid AND relkind IN ('v', 'm')) filling(source)
  WHERE a.attrelid = ANY ($1::oid[]) AND a.atttypid = 'tsvector'::regtype`;
