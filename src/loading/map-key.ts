import type { Column } from "../model/model";
import { elementOf } from "../sql/values/array-text";
import { comparable } from "../sql/values/codecs";
import type { Cell } from "./row";
import { requireRead } from "./unread";

// Neither can occur in PostgreSQL's text, so no value can pass for another.
const SEPARATOR = "\0";
const NOT_A_VALUE = "\uD800";

/** A map key that is equal only where PostgreSQL finds the values equal, and wherever it does unless `hasOpaqueEquality`. */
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

/** As `equalIn`, but ignoring case where the column may. For checks that only guard against a slip. */
export function looksEqual(column: Column, a: Cell, b: Cell): boolean {
  if (typeof a !== "string" || typeof b !== "string") return equalIn(column, a, b);
  return comparable(column, a) === comparable(column, b);
}

function part(column: Column, cell: Cell): string {
  if (typeof cell === "string") return hasOpaqueEquality(column) ? cell : comparable(column, cell);
  const placeholder = requireRead(column, cell);
  return placeholder ? `${NOT_A_VALUE}${placeholder.row.serial}.${placeholder.column.index}` : NOT_A_VALUE;
}

/** Only PostgreSQL can tell which texts are one value: it depends on a collation, or on a type that has no codec. */
export function hasOpaqueEquality({ type }: Column): boolean {
  const element = elementOf(type);
  return element.kind === "Text"
    ? type.sortable
    : element.kind === "String" && element.caseInsensitive === true;
}
