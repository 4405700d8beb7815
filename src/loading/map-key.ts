import type { Column } from "../model/column";
import { comparable } from "../sql/values/codecs";
import type { Cell } from "./row";

// Neither can occur in PostgreSQL's text, so no value can pass for another.
const SEPARATOR = "\0";
const NOT_A_VALUE = "\uD800";

/** A map key that is equal exactly where the columns' types find the values equal. */
export function mapKeyOf(columns: readonly Column[], cells: readonly Cell[]): string {
  let mapKey = part(columns[0], cells[0]);
  for (let n = 1; n < columns.length; n++) mapKey += SEPARATOR + part(columns[n], cells[n]);
  return mapKey;
}

/** The mapKey of what a whole row's `values` hold in `columns`. */
export function mapKeyAt(values: readonly Cell[], columns: readonly Column[], comparedAs = columns): string {
  let mapKey = part(comparedAs[0], values[columns[0].index]);
  for (let n = 1; n < columns.length; n++) {
    mapKey += SEPARATOR + part(comparedAs[n], values[columns[n].index]);
  }
  return mapKey;
}

export function equalIn(column: Column, a: Cell, b: Cell): boolean {
  return a === b || part(column, a) === part(column, b);
}

function part(column: Column, cell: Cell): string {
  if (typeof cell === "string") return comparable(column, cell);
  return cell ? `${NOT_A_VALUE}${cell.row.serial}.${cell.column.index}` : NOT_A_VALUE;
}
