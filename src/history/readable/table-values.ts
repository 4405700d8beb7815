import type { Connection } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { columnOf, columnsOf, Parameters, tableOf } from "../../sql/text";
import { limitFor } from "./cheapest";

/** Writes a condition on the row `t`. */
export type RowTest = (parameters: Parameters) => string;

/**
 * What the rows that pass hold, as one list for each column. A tenant may have millions, and as rows of a result they
 * would take several times the memory. Gives nothing if there are more than `allowance`.
 */
export async function valuesWhere(
  connection: Connection,
  columns: readonly Column[],
  test: RowTest,
  allowance: number,
): Promise<Raw[][] | undefined> {
  const parameters = new Parameters();
  // Unlike a cast, `concat` gives the text that a result has.
  const lists = columns
    .map((column) => columnOf("t", column))
    .map((value) => `json_agg(CASE WHEN ${value} IS NOT NULL THEN concat(${value}) END)`);
  const text = `
    SELECT ${lists.join(", ")} FROM (
      SELECT ${columnsOf("t", columns)} FROM ${tableOf(columns[0].entity)} t
      WHERE ${test(parameters)} LIMIT ${parameters.add(limitFor(allowance), "bigint")}) t`;
  const [row] = await connection.query({ text, values: parameters.values });
  const values = row.map((json) => JSON.parse(json ?? "[]") as Raw[]);
  return values[0].length > allowance ? undefined : values;
}
