import { isUnread } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { memoize } from "../../model/maps";
import type { Column, Model } from "../../model/model";
import type { Session } from "../../unit-of-work/session";
import { scalarOf } from "../pages/present-change";

// A stored response does not say which rows it was made from, and aliases hide even the fields. So a value is
// looked for by its text. That can also hit a response in which another row has the same value, which is the safe side.

/** A shorter text could be part of any other, so it counts only as a whole string, or after its field's name. */
const TELLING_LENGTH = 5;

/** Pieces of JSON text, of which a response that shows this value has at least one. */
export function tracesOf(column: Column, raw: Raw): string[] {
  if (raw === null) return [];
  return leavesOf(scalarOf(column, raw)).flatMap((leaf) => {
    const json = JSON.stringify(leaf);
    if (typeof leaf === "string") {
      return leaf === "" ? [] : [leaf.length < TELLING_LENGTH ? json : json.slice(1, -1)];
    }
    if (typeof leaf === "number" && json.length >= TELLING_LENGTH) return [json];
    return [",", "}"].map((end) => `"${column.name}":${json}${end}`);
  });
}

/** Whether a mutation's response may show a field with `history: false`.  */
export function showsWithheld({ rows, work }: Session, document: string, response: string): boolean {
  return withheldColumnsOf(work.model).some((column) => {
    const earlier = work.state.journal.rows.filter(({ row }) => row.entity === column.entity);
    const images = [...earlier, ...rows.storedRows(column.entity)].flatMap(({ stored }) =>
      stored ? [stored] : [],
    );
    if (images.length === 0) return false;
    const isSelected = new RegExp(`\\b${column.name}\\b(?!\\s*:)`).test(document);
    if (isSelected) return true;
    const values = new Set(images.map((image) => image.at(column.index) ?? null));
    return [...values].some(
      (raw) => !isUnread(raw) && tracesOf(column, raw).some((trace) => response.includes(trace)),
    );
  });
}

const withheldColumnsOf = memoize(({ entities }: Model) =>
  entities.flatMap(({ columns }) => columns.filter(({ history }) => !history)),
);

function leavesOf(value: unknown): unknown[] {
  if (value === null || value === undefined) return [];
  return typeof value === "object" ? Object.values(value).flatMap(leavesOf) : [value];
}
