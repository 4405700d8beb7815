import { parse } from "postgres-array";
import type { ColumnType } from "../../model/column";
import { BadValue } from "./bad-value";

type ListType = Extract<ColumnType, { kind: "List" }>;

const MAX_DIMENSIONS = 6;

/** The type of the values at the bottom of a list, however many dimensions it declares. */
export function elementOf(type: ColumnType): Exclude<ColumnType, ListType> {
  return type.kind === "List" ? elementOf(type.element) : type;
}

/** Nested as the stored value is, which PostgreSQL does not hold to the declared dimensions. */
export function parseArray(type: ListType, raw: string, decode: (element: string) => unknown): unknown[] {
  return parse(type.delimiter === "," ? raw : withCommas(raw, type.delimiter), decode);
}

/** The text that PostgreSQL would write for this array. */
export function formatArray(type: ListType, value: unknown, encode: (element: unknown) => string): string {
  if (!Array.isArray(value)) throw new BadValue("must be a list");
  const lengths = dimensionsOf(type, value);
  if (lengths.length > 1 && lengths.includes(0)) {
    throw new BadValue("cannot hold an empty list inside a list");
  }

  function format(item: unknown, depth: number): string {
    if (depth === lengths.length) {
      return item === null || item === undefined ? "NULL" : quoteElement(encode(item), type.delimiter);
    }
    if (!Array.isArray(item) || item.length !== lengths[depth]) {
      throw new BadValue("must have inner lists that are all of one length");
    }
    return `{${Array.from(item, (inner) => format(inner, depth + 1)).join(type.delimiter)}}`;
  }
  return format(value, 0);
}

/** GraphQL fixes a list's depth, so other dimensions are merged, or added, until the value has it. */
export function fitDimensions(type: ListType, raw: string, list: unknown[]): unknown[] {
  if (list.length === 0) return list;
  const excess = (/\{+/.exec(raw)?.[0].length ?? 1) - declaredDepth(type);
  let fitted = excess > 0 ? list.flat(excess) : list;
  for (let missing = -excess; missing > 0; missing--) fitted = [fitted];
  return fitted;
}

function dimensionsOf(type: ListType, list: unknown[]): number[] {
  // In a list of JSON values, an inner list can be an element.
  const most = elementOf(type).kind === "JSON" ? declaredDepth(type) : MAX_DIMENSIONS;
  const lengths: number[] = [];
  for (let inner: unknown = list; Array.isArray(inner) && lengths.length < most; inner = inner[0]) {
    lengths.push(inner.length);
  }
  return lengths;
}

function declaredDepth(type: ColumnType): number {
  return type.kind === "List" ? 1 + declaredDepth(type.element) : 0;
}

function quoteElement(text: string, delimiter: string): string {
  const special = /^$|^null$|[{}"\\ \t\n\r\v\f]/i.test(text) || text.includes(delimiter);
  return special ? `"${text.replace(/["\\]/g, "\\$&")}"` : text;
}

/** The parser knows only commas, and an unquoted `box` contains them. */
function withCommas(raw: string, delimiter: string): string {
  return raw.slice(raw.indexOf("{")).replace(/"(?:\\.|[^"\\])*"|[^{}"]+/gs, (run) =>
    run.startsWith('"')
      ? run
      : run
          .split(delimiter)
          .map((element) => (element.includes(",") ? `"${element}"` : element))
          .join(","),
  );
}
