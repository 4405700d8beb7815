import type { Verdict } from "../../api/access";
import type { Connection } from "../../database/connection";
import { pick, Placeholder } from "../../loading/row";
import { requireRead } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import type { Column, Entity } from "../../model/model";
import { selectFailing } from "../../sql/filters/foreseen";
import { selectDefaults } from "../../sql/writes/lookups";
import type { Demand } from "./demands";

/** Judges rows ahead of their write: by what they are to hold in `columns`, and by the tables as they still are. */
export async function failingAsPlanned(
  connection: Connection,
  entity: Entity,
  verdict: Verdict,
  columns: readonly Column[],
  demands: readonly Demand[],
): Promise<Demand[]> {
  const defaults = await Promise.all(
    columns.map(async (column): Promise<Raw> => {
      const isLeftOut = demands.some(({ row }) => row.values[column.index] === undefined);
      if (!isLeftOut || !column.defaultSql || column.sequential) return null;
      return (await connection.query(selectDefaults(column, 1)))[0][0];
    }),
  );
  const rows = demands.map(({ row }) =>
    pick(row.values, columns).map((cell, n) =>
      cell === undefined || cell instanceof Placeholder ? defaults[n] : requireRead(columns[n], cell),
    ),
  );
  const numbers = await connection.query(selectFailing(entity, verdict, columns, rows));
  return numbers.map(([n]) => demands[Number(n) - 1]);
}
