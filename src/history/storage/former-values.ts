import { hasOpaqueEquality } from "../../loading/map-key";
import type { ColumnType, Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { elementOf, parseArray } from "../../sql/values/array-text";
import { normalValue } from "../../sql/values/compare-values";

// Callers who see only their own part of history need their deleted rows found by value (see readable/pins.ts). No
// one can say which columns a rule will ask for, so where history may be opened to such callers, each id, name or
// flag that a row gives up is mentioned. Its spelling keeps numbers in order and texts by their beginning, so that a
// range is one stretch of the index. It is part of the stored format, and outlasts a change of the column's type.

export const Spelling = { null: "", number: "#", text: "=", tooLong: "?" } as const;

const KINDS: ReadonlySet<ColumnType["kind"]> = new Set([
  "Int",
  "BigInt",
  "UUID",
  "String",
  "Enum",
  "Boolean",
] as const);

/** In characters, or in a list's elements. */
const LONGEST_VALUE = 100;
const NATURAL_NUMBER = /^(?:0|[1-9]\d{0,18})$/;

export function isIndexedColumn(column: Column): boolean {
  const { kind, name } = elementOf(column.type);
  return KINDS.has(kind) && !column.managed && (name === "citext" || !hasOpaqueEquality(column));
}

/** A list is found by each of its elements. */
export function spellingsOf(column: Column, value: Raw): string[] {
  const elements = elementsOf(column, value);
  return elements.length > LONGEST_VALUE ? [Spelling.tooLong] : elements.map((each) => spell(column, each));
}

export function elementsOf({ type }: Column, value: Raw): Raw[] {
  if (type.kind !== "List" || !value?.endsWith("}")) return [value];
  return parseArray(type, value, (element) => element).flat(Infinity) as Raw[];
}

export function spell({ type }: Column, element: Raw): string {
  if (element === null) return Spelling.null;
  const text = normalValue(elementOf(type), element);
  if (text.length > LONGEST_VALUE) return Spelling.tooLong;
  return NATURAL_NUMBER.test(text) ? spellNumber(text) : spellText(text);
}

/** A letter for the count of its digits puts 9 before 10. */
export function spellNumber(digits: string): string {
  return Spelling.number + (digits.length + 9).toString(36) + digits;
}

export function spellText(text: string): string {
  return Spelling.text + JSON.stringify(text).slice(1, -1);
}

/** Of a number or a text. */
export function readSpelling(spelling: string): string {
  return spelling.startsWith(Spelling.number)
    ? spelling.slice(2)
    : (JSON.parse(`"${spelling.slice(1)}"`) as string);
}
