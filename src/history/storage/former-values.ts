import { hasOpaqueEquality } from "../../loading/map-key";
import type { ColumnType } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { comparable } from "../../sql/values/codecs";

// Callers who see only their own part of history need their deleted rows found by value (see
// readable/pins.ts). No one can say which columns a rule will ask for, so where history may be opened to such
// callers, each id, name or flag that a row gives up is mentioned, by a short hash.

const KINDS: ReadonlySet<ColumnType["kind"]> = new Set([
  "Int",
  "BigInt",
  "UUID",
  "String",
  "Enum",
  "Boolean",
] as const);
const LONGEST_VALUE = 100;

export function isIndexedColumn(column: Column): boolean {
  return KINDS.has(column.type.kind) && !column.managed && !hasOpaqueEquality(column);
}

export function isIndexedValue(value: string): boolean {
  return value.length <= LONGEST_VALUE;
}

/** FNV-1a. It is part of the stored format. */
export function shortHash(column: Column, value: string): string {
  const text = comparable(column, value);
  let hash = 0x811c9dc5;
  for (let n = 0; n < text.length; n++) hash = Math.imul(hash ^ text.charCodeAt(n), 0x01000193);
  return (hash >>> 0).toString(36);
}
