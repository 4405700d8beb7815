import type { Column, Entity } from "../../model/model";
import type { ScopedStatement } from "../row-scopes";
import { equalTuple, Parameters, quote, sqlTypesOf, tableOf, type Tuples } from "../text";

/** A row with a key is looked up by that; any other is taken as given. */
export function identifyingColumns({ primaryKey, columns }: Entity): readonly Column[] {
  return primaryKey.length > 0 ? primaryKey : columns;
}

/** Gives the numbers of the rows that meet a condition. Each is given by its `identifyingColumns`. */
export function selectMatching(
  entity: Entity,
  tuples: Tuples,
  condition: (alias: string, parameters: Parameters) => string,
): ScopedStatement {
  const { primaryKey } = entity;
  const parameters = new Parameters();
  const known = identifyingColumns(entity);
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
