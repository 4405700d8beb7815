import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { allOf, anyOf } from "../conditions";
import { columnOf, operatorOf, type Parameters } from "../text";

/** One sort key of a statement. As in PostgreSQL, null is the greatest value. */
export interface SortKey {
  readonly sql: string;
  readonly sqlType: string;
  readonly operatorSchema?: string;
  readonly nullable: boolean;
  readonly descending: boolean;
}

export function plainKey(column: Column, alias: string): SortKey {
  return {
    sql: columnOf(alias, column),
    sqlType: column.type.sql,
    operatorSchema: column.type.operatorSchema,
    nullable: column.nullable,
    descending: false,
  };
}

export function orderClause(keys: readonly SortKey[]): string {
  return `ORDER BY ${keys.map(({ sql, descending }) => (descending ? `${sql} DESC` : sql)).join(", ")}`;
}

export function reversed(keys: readonly SortKey[]): SortKey[] {
  return keys.map((key) => ({ ...key, descending: !key.descending }));
}

/** The row comes after the one that has `values`, or, if `inclusive`, is that row. */
export function follows(
  keys: readonly SortKey[],
  values: readonly Raw[],
  inclusive: boolean,
  parameters: Parameters,
): string {
  const bounds = values.map((value, n) => (value === null ? null : parameters.add(value, keys[n].sqlType)));
  const [first] = keys;
  const sign = first.descending ? "<" : ">";
  if (
    !bounds.includes(null) &&
    keys.every((key) => !key.nullable && !key.operatorSchema && key.descending === first.descending)
  ) {
    return `(${keys.map((key) => key.sql).join(", ")}) ${sign}${inclusive ? "=" : ""} (${bounds.join(", ")})`;
  }
  const exact = keys.reduceRight(
    (rest, key, n) => anyOf([beyond(key, bounds[n]), allOf([level(key, bounds[n]), rest])]),
    inclusive ? "TRUE" : "FALSE",
  );
  // It says nothing new, but an index can start from it.
  const seek = bounds[0] !== null && (first.descending || !first.nullable);
  return allOf([seek ? `${first.sql} ${operatorOf(first, `${sign}=`)} ${bounds[0]}` : "TRUE", exact]);
}

function beyond(key: SortKey, bound: string | null): string {
  const { sql, descending, nullable } = key;
  if (bound === null) return descending ? `${sql} IS NOT NULL` : "FALSE";
  const past = `${sql} ${operatorOf(key, descending ? "<" : ">")} ${bound}`;
  return nullable && !descending ? `${past} OR ${sql} IS NULL` : past;
}

function level(key: SortKey, bound: string | null): string {
  return bound === null ? `${key.sql} IS NULL` : `${key.sql} ${operatorOf(key, "=")} ${bound}`;
}
