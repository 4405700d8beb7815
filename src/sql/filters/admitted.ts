import type { Raw } from "../../model/column-facts";
import type { Entity } from "../../model/model";
import type { ScopedStatement } from "../row-scopes";
import { equalTuple, Parameters, quote, sqlTypesOf, tableOf } from "../text";

/** All of a row's values, in the order of its entity's columns. */
type Values = readonly Raw[];

/** Gives the numbers of the rows that meet a condition. A row with a key is looked up; any other is taken as given. */
export function selectMatching(
  entity: Entity,
  rows: readonly Values[],
  condition: (alias: string, parameters: Parameters) => string,
): ScopedStatement {
  const { columns, primaryKey } = entity;
  const parameters = new Parameters();
  const known = primaryKey.length > 0 ? primaryKey : columns;
  const tuples = rows.map((values) => known.map(({ index }) => values[index]));
  const source = parameters.tuples(sqlTypesOf(known), tuples, "k");
  const from =
    primaryKey.length > 0
      ? `${source} JOIN ${tableOf(entity)} t ON ${equalTuple("t", primaryKey, "k")}`
      : `${source}, LATERAL (SELECT ${tupleAsRow(entity, "k")}) t`;
  const text = `SELECT k.n FROM ${from} WHERE ${condition("t", parameters)}`;
  return { text, values: parameters.values, scopes: [{ alias: "t", entity, columns: known, tuples }] };
}

/** Gives the values of a source made by `Parameters.tuples` the names of the entity's columns. */
export function tupleAsRow({ columns }: Pick<Entity, "columns">, source: string): string {
  return columns.map((column, n) => `${source}.v${n} AS ${quote(column.sqlName)}`).join(", ");
}
