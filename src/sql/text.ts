import type { ColumnType, Raw } from "../model/column-facts";
import { memoize } from "../model/maps";
import type { Column, Entity } from "../model/model";
import type { RowScope } from "./row-scopes";

export type Tuples = readonly (readonly Raw[])[];

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

/** For a name from the catalogue that SQL takes as a string. Clients' values are parameters. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** The table itself, as the target of a write. */
export function tableNameOf(entity: Entity): string {
  return `${quote(entity.schema)}.${quote(entity.table)}`;
}

/** The entity's rows, for a FROM clause. */
export function tableOf(entity: Entity): string {
  const table = tableNameOf(entity);
  const own = holdsItsKey(entity, "own");
  return own === "TRUE"
    ? table
    : `(SELECT ${columnsOf("own", entity.columns)} FROM ${table} own WHERE ${own})`;
}

/**
 * Under `INHERITS`, a table's rows include those of its heirs, and several of them may have one key. The key then
 * names the table's own row, or else that of the oldest heir, and the others are reached only through their tables.
 */
export function holdsItsKey(entity: Entity, alias: string): string {
  const { isInherited, primaryKey, oid } = entity;
  if (!isInherited || primaryKey.length === 0) return "TRUE";
  const precedence = (row: string): string =>
    `(${row}.tableoid <> ${oid ?? 0}, ${row}.tableoid, ${row}.ctid)`;
  const sameKey = equalColumns("rival", primaryKey, alias, primaryKey);
  return `NOT EXISTS (SELECT FROM ${tableNameOf(entity)} rival WHERE ${sameKey} AND ${precedence("rival")} < ${precedence(alias)})`;
}

/** Unqualified, an extension's operator that is off the search path gives way to `text`'s without a word. */
export function operatorOf({ operatorSchema }: Pick<ColumnType, "operatorSchema">, operator: string): string {
  return operatorSchema ? `OPERATOR(${operatorSchema}.${operator})` : operator;
}

/** For a key's column. A foreign key may pair it with another type, for which its own operator would not do. */
export const equalsOf = memoize((column: Column): string => {
  const { entity, type } = column;
  const pairs = [...entity.foreignKeys, ...entity.referencedBy].flatMap(({ columns, referenced }) =>
    columns.map((own, n) => [own, referenced[n]]),
  );
  const isMixed = pairs.some((pair) => pair.includes(column) && pair[0].type.sql !== pair[1].type.sql);
  return isMixed ? "=" : operatorOf(type, "=");
});

export function columnOf(alias: string, column: Column): string {
  return `${alias}.${quote(column.sqlName)}`;
}

export function columnsOf(alias: string, columns: readonly Column[]): string {
  return columns.map((column) => columnOf(alias, column)).join(", ");
}

/** `a.x = b.y AND …`, pair by pair. */
export function equalColumns(
  a: string,
  left: readonly Column[],
  b: string,
  right: readonly Column[],
): string {
  return left
    .map((column, n) => `${columnOf(a, column)} ${equalsOf(column)} ${columnOf(b, right[n])}`)
    .join(" AND ");
}

/** `alias.x = source.v0 AND …`, against a source made by `Parameters.tuples`. */
export function equalTuple(alias: string, columns: readonly Column[], source: string): string {
  return columns
    .map((column, n) => `${columnOf(alias, column)} ${equalsOf(column)} ${source}.v${n}`)
    .join(" AND ");
}

/** Collects a statement's values, and hands out table aliases. */
export class Parameters {
  readonly values: unknown[] = [];
  /** What the statement's reads are confined to, for live queries. */
  readonly scopes: RowScope[] = [];
  private aliases = 0;

  add(value: unknown, sqlType: string): string {
    return `$${this.values.push(value)}::${sqlType}`;
  }

  alias(): string {
    return `t${++this.aliases}`;
  }

  tuples(sqlTypes: readonly string[], tuples: Tuples, alias: string): string {
    const source = tupleSource(sqlTypes, tuples, alias, this.values.length);
    this.values.push(...tupleValues(sqlTypes.length, tuples));
    return source;
  }
}

/**
 * A row source with the columns `v0`, `v1`, … and `n`, which counts from 1. One array per column keeps the
 * text constant and the parameters few. A single tuple goes as plain values, because PostgreSQL plans a
 * prepared statement over `unnest` anew each time when the array is that short. Its parameters follow `taken`.
 */
export function tupleSource(
  sqlTypes: readonly string[],
  { length }: Tuples,
  alias: string,
  taken = 0,
): string {
  const parameter = (n: number): string => `$${taken + n + 1}`;
  if (length === 1) {
    const values = sqlTypes.map((type, n) => `${parameter(n)}::${type} AS v${n}`);
    return `(SELECT ${[...values, "1 AS n"].join(", ")}) ${alias}`;
  }
  // As text, because `unnest` would flatten the values of an array column.
  const arrays = sqlTypes.map((_, n) => `${parameter(n)}::text[]`);
  const names = sqlTypes.map((_, n) => `v${n}`);
  const casts = sqlTypes.map((type, n) => `v${n}::${type} AS v${n}`);
  const source = `unnest(${arrays.join(", ")}) WITH ORDINALITY u(${names.join(", ")}, n)`;
  return `(SELECT ${casts.join(", ")}, n FROM ${source}) ${alias}`;
}

/** The parameters of a `tupleSource` of this width. */
export function tupleValues(width: number, tuples: Tuples): unknown[] {
  if (tuples.length === 1) return tuples[0].slice(0, width);
  const arrays: Raw[][] = [];
  for (let n = 0; n < width; n++) arrays.push(tuples.map((tuple) => tuple[n]));
  return arrays;
}

export function sqlTypesOf(columns: readonly Column[]): string[] {
  return columns.map((column) => column.type.sql);
}
