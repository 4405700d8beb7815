import type { Column, ForeignKey } from "../model/model";
import { equalIn } from "./map-key";
import { type Cell, isCompleteAt, type Row } from "./row";

// A polymorphic foreign key holds only for some rows: `subject_id` names a post where `subject_type` is "Post",
// and a user where it is "User". So its columns alone never say that a row points at a parent.

type Values = readonly Cell[];

/** Whether the row is of the kind that the key, or the lookup made from it, holds for. */
export function meetsWhen({ when }: Partial<Pick<ForeignKey, "when">>, values: Values): boolean {
  if (!when) return true;
  for (const { column, value } of when) if (!equalIn(column, values[column.index], value)) return false;
  return true;
}

/** Whether the row could point at a parent through this key. */
export function refersBy(key: ForeignKey, values: Values): boolean {
  return isCompleteAt(values, key.columns) && meetsWhen(key, values);
}

/** Unlike a row that has no kind yet, this one belongs to another of the keys that share the columns. */
export function isOfAnotherKind({ when }: ForeignKey, values: Values): boolean {
  return when.some(({ column, value }) => {
    const held = values[column.index];
    return typeof held === "string" && !equalIn(column, held, value);
  });
}

/** What a row must hold to point at `parent`. */
export function linkingValues({ columns, referenced, when }: ForeignKey, parent: Row): [Column, Cell][] {
  return [
    ...parent.cells(referenced).map((cell, n): [Column, Cell] => [columns[n], cell]),
    ...when.map(({ column, value }): [Column, Cell] => [column, value]),
  ];
}
