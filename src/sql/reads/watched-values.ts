import type { Statement } from "../../database/connection";
import type { Column, Entity, JunctionRelation } from "../../model/model";
import { linkAliases, linkedTables } from "../filters/links";
import { columnsOf, equalTuple, Parameters, sqlTypesOf, tableOf, type Tuples } from "../text";

interface Watched {
  readonly entity: Entity;
  /** The entity's own, or those of the junction `via`. */
  readonly columns: readonly Column[];
  readonly via?: JunctionRelation | undefined;
}

/** The distinct values in the watched columns of the rows that hold one of `tuples` in `by`, or of their links. */
export function watchedValuesStatement(
  { entity, columns, via }: Watched,
  by: readonly Column[],
  tuples: Tuples,
  limit: number,
): Statement {
  const parameters = new Parameters();
  const { item, carrier } = via ? linkAliases(via, parameters) : { item: "i", carrier: "i" };
  const from = via ? linkedTables(via, { item, carrier }) : `${tableOf(entity)} ${item}`;
  const text = `
    SELECT DISTINCT ${columnsOf(carrier, columns)} FROM ${parameters.tuples(sqlTypesOf(by), tuples, "k")}, ${from}
    WHERE ${equalTuple(item, by, "k")} LIMIT ${parameters.add(limit, "int8")}`;
  return { text, values: parameters.values };
}
