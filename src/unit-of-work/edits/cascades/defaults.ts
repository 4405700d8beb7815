import type { Connection } from "../../../database/connection";
import type { Raw } from "../../../model/column-facts";
import type { Column, ForeignKey } from "../../../model/model";
import { selectDefaults } from "../../../sql/writes/lookups";
import type { Step } from "../step";

/** What `SET DEFAULT` would give each of the columns. */
export async function defaultsOf(
  connection: Connection,
  columns: readonly Column[],
): Promise<Map<Column, Raw>> {
  const results = await Promise.all(columns.map((column) => connection.query(selectDefaults(column, 1))));
  return new Map(columns.map((column, n) => [column, results[n][0][0]]));
}

export function setDefaults(step: Step, foreignKey: ForeignKey, defaults: ReadonlyMap<Column, Raw>): void {
  for (const [column, value] of defaults) step.set(column, value);
  step.reclaim(foreignKey);
}
