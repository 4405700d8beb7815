import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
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
  /** Set if it is just what a column holds, so that an index may have it. */
  readonly stored?: { readonly column: Column; readonly alias: string; readonly join?: "inner" | "outer" };
}

/** A place in an order. */
export interface Bound {
  /** The SQL for the value of each key. */
  readonly values: readonly (string | null)[];
  /** The row at that place counts as following it. */
  readonly inclusive: boolean;
}

export function plainKey(column: Column, alias: string): SortKey {
  return {
    sql: columnOf(alias, column),
    sqlType: column.type.sql,
    operatorSchema: column.type.operatorSchema,
    nullable: column.nullable,
    descending: false,
    stored: { column, alias },
  };
}

export function orderClause(keys: readonly SortKey[]): string {
  return `ORDER BY ${keys.map(({ sql, descending }) => (descending ? `${sql} DESC` : sql)).join(", ")}`;
}

export function reversed(keys: readonly SortKey[]): SortKey[] {
  return keys.map((key) => ({ ...key, descending: !key.descending }));
}

/** A bound for each cursor. Where two have the same value for a key, they share its parameter. */
export function boundsAt(
  keys: readonly SortKey[],
  cursors: readonly (readonly Raw[] | undefined)[],
  inclusive: boolean,
  parameters: Parameters,
): (Bound | undefined)[] {
  const added = new PairMap<SortKey, string, string>();
  const sqlOf = (value: Raw, n: number): string | null =>
    value === null ? null : added.entry(keys[n], value, () => parameters.add(value, keys[n].sqlType));
  return cursors.map((cursor) => cursor && { values: cursor.map(sqlOf), inclusive });
}

/** The row comes after the bound, as one condition. For an index to start there, see key-ranges.ts. */
export function follows(keys: readonly SortKey[], { values, inclusive }: Bound): string {
  const [first] = keys;
  if (!first.nullable && comparableAsRow(keys, values) === keys.length) return past(keys, values, inclusive);
  const exact = keys.reduceRight(
    (rest, key, n) => anyOf([...beyond(key, values[n]), allOf([level(key, values[n]), rest])]),
    inclusive ? "TRUE" : "FALSE",
  );
  // It says nothing new, but an index that the model does not know, as behind a view, can start from it.
  const seek = values[0] !== null && (first.descending || !first.nullable);
  return allOf([seek ? past([first], values, true) : "TRUE", exact]);
}

/** How many of the first keys one row comparison can cover. It would miss a null that sorts after a value. */
export function comparableAsRow(keys: readonly SortKey[], values: Bound["values"]): number {
  const [first] = keys;
  const joinsFirst = (key: SortKey): boolean =>
    key.descending === first.descending &&
    (key.descending || !key.nullable) &&
    key.stored?.alias === first.stored?.alias &&
    !key.operatorSchema &&
    !first.operatorSchema;
  const end = keys.findIndex((key, n) => values[n] === null || (n > 0 && !joinsFirst(key)));
  return end < 0 ? keys.length : end;
}

/** For keys that are `comparableAsRow`: they come after the values, and are not null. */
export function past(keys: readonly SortKey[], values: Bound["values"], inclusive: boolean): string {
  const operator = operatorOf(keys[0], (keys[0].descending ? "<" : ">") + (inclusive ? "=" : ""));
  return `(${keys.map((key) => key.sql).join(", ")}) ${operator} (${values.slice(0, keys.length).join(", ")})`;
}

export function level(key: SortKey, value: string | null): string {
  return value === null ? `${key.sql} IS NULL` : `${key.sql} ${operatorOf(key, "=")} ${value}`;
}

/** The ways in which one key can come after a value. */
function beyond(key: SortKey, value: string | null): string[] {
  if (value === null) return key.descending ? [`${key.sql} IS NOT NULL`] : [];
  return [past([key], [value], false), ...(key.nullable && !key.descending ? [level(key, null)] : [])];
}
