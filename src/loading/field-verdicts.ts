import { isGuarded } from "../model/field-access";
import type { Column } from "../model/model";
import { identifyingColumns, selectMatching } from "../sql/filters/admitted";
import { readableCondition } from "../sql/filters/filter";
import { batched } from "./batched";
import type { ReadContext } from "./read-context";
import type { Reader } from "./reader";
import type { Row } from "./row";

export type VerdictLoader = (row: Row) => Promise<boolean>;

/** Finds out in which rows the caller may read a column, with one statement for all that ask together. */
export function verdictLoader({ connection, visibility }: ReadContext, column: Column): VerdictLoader {
  const load = batched(async (rows: readonly Row[]) => {
    const { entity } = column;
    const statement = selectMatching(
      entity,
      rows.map((row) => row.storedValues(identifyingColumns(entity))),
      (alias, parameters) => readableCondition([column], alias, { parameters, visibility }),
    );
    const readable = new Set((await connection.query(statement)).map(([n]) => Number(n) - 1));
    return rows.map((_, n) => readable.has(n));
  });
  return (row) => (row.stored ? load(row) : Promise.resolve(false));
}

export async function canReadAll(reader: Reader, row: Row, columns: readonly Column[]): Promise<boolean> {
  const verdicts = columns.filter(isGuarded).map(async (column) => reader.canRead(row, column));
  return (await Promise.all(verdicts)).every(Boolean);
}
