import type { RawRow } from "../database/connection";
import type { Raw } from "../model/column-facts";
import type { Column, Entity } from "../model/model";
import { LARGE_MARK, largeColumns } from "../sql/large-values";
import type { Projection } from "../sql/reads/projection";

// A row in memory may lack columns: a query reads those that it selects, and an edit leaves large values in the
// table. `UNREAD` stands in each gap. It is no `Raw`, so the compiler finds any code that would take it for a value,
// and it throws if it is turned into text all the same.
//
// A gap is filled when somebody needs the value, and never opens again. Users' code gets whole rows only.

export class Unread {
  /** Keeps any other object from passing for one. */
  declare private readonly brand: never;

  toString(): never {
    throw new Error("A column that was not read was taken for a value.");
  }

  toJSON(): never {
    return this.toString();
  }
}

export const UNREAD = new Unread();

/** What a row in memory knows of one stored value. */
export type Stored = Raw | Unread;

export function isUnread(cell: unknown): cell is Unread {
  return cell === UNREAD;
}

/** For code that counts on the value's having been read. */
export function requireRead<Value>(column: Column, cell: Value | Unread): Value {
  if (isUnread(cell)) throw new Error(`${column.entity.name}.${column.name} is needed, but was not read.`);
  return cell;
}

/** What a whole row's `values` hold in `columns`, all of which must have been read. */
export function valuesRead<Value>(values: readonly (Value | Unread)[], columns: readonly Column[]): Value[] {
  return columns.map((column) => requireRead(column, values[column.index]));
}

/** The row that a result holds from `start` on. */
export function projectedRow(
  { entity, columns, ifSmall }: Projection,
  record: readonly Stored[],
  start = 0,
): Stored[] {
  const values = new Array<Stored>(entity.columns.length).fill(UNREAD);
  for (let n = 0; n < columns.length; n++) values[columns[n].index] = record[start + n];
  for (const { index } of ifSmall) if (values[index] === LARGE_MARK) values[index] = UNREAD;
  return values;
}

/** Takes a result row of `smallValuesOf`, and turns its marks into gaps. */
export function withGaps(entity: Entity, record: RawRow, whole?: readonly Column[]): Stored[] {
  const values: Stored[] = record;
  for (const column of largeColumns(entity)) {
    if (values[column.index] === LARGE_MARK && !whole?.includes(column)) values[column.index] = UNREAD;
  }
  return values;
}
