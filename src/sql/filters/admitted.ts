import type { Column, Entity } from "../../model/model";
import type { ScopedStatement } from "../row-scopes";
import { equalTuple, Parameters, quote, sqlTypesOf, tableOf, type Tuples } from "../text";

/** A row with a key is looked up by that; any other is taken as given. */
export function identifyingColumns({ primaryKey, columns }: Entity): readonly Column[] {
  return primaryKey.length > 0 ? primaryKey : columns;
}

type RowCondition = (alias: string, parameters: Parameters) => string;

/** Gives the numbers of the rows that meet a condition. Each is given by its `identifyingColumns`. */
export function selectMatching(entity: Entity, tuples: Tuples, condition: RowCondition): ScopedStatement {
  const { primaryKey, uniqueKeys, isView } = entity;
  if (primaryKey.length === 0) return selectMatchingValues(entity, tuples, condition);
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(primaryKey), tuples, "k");
  const from = `${source} JOIN ${tableOf(entity)} t ON ${equalTuple("t", primaryKey, "k")}`;
  const holds = condition("t", parameters);
  // No constraint keeps such a key unique, and a row must not pass because its namesake does.
  const mayRepeat = isView || uniqueKeys.at(0)?.byRule;
  const test = mayRepeat ? `GROUP BY k.n HAVING bool_and((${holds}) IS TRUE)` : `WHERE ${holds}`;
  return {
    text: `SELECT k.n FROM ${from} ${test}`,
    values: parameters.values,
    scopes: [{ alias: "t", entity, columns: primaryKey, tuples }],
  };
}

/** The same for rows that are given by all their values, and need not be stored. */
export function selectMatchingValues(
  entity: Entity,
  tuples: Tuples,
  condition: RowCondition,
): ScopedStatement {
  const { columns } = entity;
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(columns), tuples, "k");
  const from = `${source}, LATERAL (SELECT ${tupleAsRow(entity, "k")}) t`;
  const text = `SELECT k.n FROM ${from} WHERE ${condition("t", parameters)}`;
  return { text, values: parameters.values, scopes: [{ alias: "t", entity, columns, tuples }] };
}

/** Gives the values of a source made by `Parameters.tuples` the names of the entity's columns. */
export function tupleAsRow({ columns }: Pick<Entity, "columns">, source: string): string {
  return columns.map((column, n) => `${source}.v${n} AS ${quote(column.sqlName)}`).join(", ");
}
