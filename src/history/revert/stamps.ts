import type { Connection, Statement } from "../../database/connection";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { groupBy } from "../../model/maps";
import type { Column } from "../../model/model";
import { updateRows } from "../../sql/writes/rows";

// A stamp is a column that a trigger sets on every write, whatever the write gives it, as `updated_at` usually is.
// Stamps are told by what they do, and not by their names: the row is written on trial, and the write is rolled back.

/** Values to try on a stored row. */
export interface Trial {
  readonly row: Row;
  readonly values: ReadonlyMap<Column, Raw>;
}

const BEGIN_TRIAL: Statement = { text: "SAVEPOINT trial", values: [] };
const END_TRIAL: Statement[] = ["ROLLBACK TO trial", "RELEASE trial"].map((text) => ({ text, values: [] }));

/** For each trial, the columns that did not take the value that they were given. */
export async function findStamps<T extends Trial>(
  connection: Connection,
  trials: readonly T[],
): Promise<Map<T, Column[]>> {
  const stamps = new Map(trials.map((trial): [T, Column[]] => [trial, []]));
  for (const group of groupBy(trials.filter(mayHaveStamps), shapeOf).values()) {
    const { entity } = group[0].row;
    const columns = [...group[0].values.keys()];
    const tuples = group.map(({ row, values }) => [
      ...row.storedValues(entity.primaryKey),
      ...values.values(),
    ]);
    const statements = [BEGIN_TRIAL, updateRows({ entity, columns, tuples, advance: false }), ...END_TRIAL];
    const [, written] = await Promise.all(statements.map((statement) => connection.query(statement)));
    for (const raw of written) {
      const trial = group[Number(raw.at(-1)) - 1];
      stamps.set(
        trial,
        columns.filter((column) => raw[column.index] !== trial.values.get(column)),
      );
    }
  }
  return stamps;
}

function mayHaveStamps({ row: { entity }, values }: Trial): boolean {
  if (values.size === 0 || !entity.sideEffects.update || !entity.privileges.update) return false;
  return ![...values.keys()].some(({ generated }) => generated);
}

function shapeOf({ row, values }: Trial): string {
  return `${row.entity.name} ${[...values.keys()].map(({ index }) => index).join()}`;
}
