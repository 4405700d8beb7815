import { type Bound, comparableAsRow, follows, past, type SortKey } from "./keyset";
import type { Held } from "./through-index";

// An index scan can start at a value, but not at an `OR`. So what follows a cursor is cut into ranges that each are
// one stretch of an index. After `(false, 7, 31)`, in the order `done, due DESC, id`, come these three in turn:
//
//   done = false AND due = 7 AND id > 31
//   done = false AND due < 7
//   done > false

/** Rows that lie next to each other in an order. */
export interface KeyRange {
  /** The first keys, which have one value in all of it. */
  readonly held: readonly Held[];
  /** What holds for the other keys. */
  readonly condition: string;
}

/** Whether an index has the rows with one value for each of `held` in the order of `key`. */
export type HasIndex = (held: readonly Held[], key: SortKey) => boolean;

export const EVERY_ROW: KeyRange = { held: [], condition: "TRUE" };

/** All rows, in order. PostgreSQL starts from a parent's index only once a condition rules out a missing parent. */
export function rangesFromStart([key]: readonly SortKey[], hasIndex: HasIndex): KeyRange[] {
  if (key.stored?.join !== "outer" || !hasIndex([], key)) return [EVERY_ROW];
  const ranges = [notNull([], key), nulls([], key)];
  return key.descending ? ranges.reverse() : ranges;
}

/**
 * The rows after the bound that tie with it in the first `tied` keys, in order. Without an index each range would
 * cost a scan, so those stay as one.
 */
export function rangesAfter(
  keys: readonly SortKey[],
  { values, inclusive }: Bound,
  hasIndex: HasIndex,
  tied = 0,
): KeyRange[] {
  function from(start: number): KeyRange[] {
    const held = keys.slice(0, start).map((key, n) => ({ key, value: values[n] }));
    if (start === keys.length) return [{ held, condition: inclusive ? "TRUE" : "FALSE" }];
    const [rest, restValues] = [keys.slice(start), values.slice(start)];
    const [key] = rest;
    if (!hasIndex(held, key)) return [{ held, condition: follows(rest, { values: restValues, inclusive }) }];
    if (values[start] === null) return [...from(start + 1), ...(key.descending ? [notNull(held, key)] : [])];

    const length = comparableAsRow(rest, restValues);
    const isLast = length === rest.length;
    return [
      ...(isLast ? [] : from(start + length)),
      { held, condition: past(rest.slice(0, length), restValues, isLast && inclusive) },
      ...(key.nullable && !key.descending ? [nulls(held, key)] : []),
    ];
  }
  return from(tied);
}

function nulls(held: readonly Held[], key: SortKey): KeyRange {
  return { held: [...held, { key, value: null }], condition: "TRUE" };
}

function notNull(held: readonly Held[], key: SortKey): KeyRange {
  return { held, condition: `${key.sql} IS NOT NULL` };
}
