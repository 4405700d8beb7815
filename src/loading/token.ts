import type { Column } from "../model/column";
import { comparable } from "../sql/codecs";
import type { Cell } from "./row";

// Neither can occur in PostgreSQL's text, so no value can pass for another.
const SEPARATOR = "\0";
const NOT_A_VALUE = "\uD800";

/** A map key that is equal exactly where the columns' types find the values equal. */
export function tokenOf(columns: readonly Column[], cells: readonly Cell[]): string {
  if (columns.length === 1) return part(columns[0], cells[0]);
  return columns.map((column, n) => part(column, cells[n])).join(SEPARATOR);
}

function part(column: Column, cell: Cell): string {
  if (typeof cell === "string") return comparable(column, cell);
  return cell ? `${NOT_A_VALUE}${cell.row.serial}.${cell.column.index}` : NOT_A_VALUE;
}
