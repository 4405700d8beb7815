import { allOf } from "../conditions";
import { EVERY_ROW, type HasIndex, type KeyRange, rangesAfter, rangesFromStart } from "./key-ranges";
import { type Bound, follows, orderClause, reversed, type SortKey } from "./keyset";
import type { Narrowing } from "./sight";
import {
  type Held,
  indexFor,
  type IndexPath,
  matching,
  throughOwnersIndex,
  throughSortedIndex,
} from "./through-index";

/** Rows to be read in order, between two bounds. */
export interface Scan extends Narrowing {
  readonly select: readonly string[];
  readonly from: string;
  readonly where: string;
  readonly keys: readonly SortKey[];
  readonly start?: Bound;
  readonly end?: Bound;
  /** If not empty, the rows are one owner's, and are read through an index on these. */
  readonly owner: readonly Held[];
}

/** Each range repeats the filter, which is planned again. */
const MAX_RANGES = 16;

/** A query for the first rows. `UNION ALL` runs its parts in turn, so a range is read only if the page reaches it. */
export function firstRows(scan: Scan, limit: string): string {
  const parts = rangesOf(scan).map((range) => {
    const { condition, order, isSorted } = pathTo(range, scan);
    const where = allOf([condition, range.condition, scan.where]);
    const sorted = order.length > 0 ? orderClause(order) : "";
    // Expecting no more rows than the limit, the planner would fetch and sort them, even if they are a million.
    // Given a limit that it cannot see, it takes the plan that starts fastest.
    const most =
      isSorted && !scan.narrowed && scan.owner.length + range.held.length > 0 ? `(SELECT ${limit})` : limit;
    return `SELECT ${scan.select.join(", ")} FROM ${scan.from} WHERE ${where} ${sorted} LIMIT ${most}`;
  });
  return parts.length === 1 ? parts[0] : `(${parts.join(") UNION ALL (")}) LIMIT ${limit}`;
}

/** The row lies between the bounds, as one condition. */
export function between({ keys, start, end }: Pick<Scan, "keys" | "start" | "end">): string {
  return allOf([start ? follows(keys, start) : "TRUE", end ? follows(reversed(keys), end) : "TRUE"]);
}

function rangesOf({ keys, start, end, owner, constants }: Scan): KeyRange[] {
  const hasIndex: HasIndex = (held, key) => indexFor([...owner, ...held], key, constants) !== undefined;
  if (!end) return start ? rangesAfter(keys, start, hasIndex) : rangesFromStart(keys, hasIndex);

  if (keys[0].stored?.join) return [{ held: [], condition: between({ keys, start, end }) }];

  // The end is cut up too, or a page that is not full would read on past it.
  const tied = start
    ? start.values.findIndex((value, n) => value !== end.values[n] || n === keys.length - 1)
    : 0;
  const starts = start ? rangesAfter(keys, start, hasIndex, tied) : [EVERY_ROW];
  const ends = rangesAfter(reversed(keys), end, hasIndex, tied).reverse();
  const stops =
    starts.length * ends.length <= MAX_RANGES ? ends : [{ held: [], condition: between({ keys, end }) }];
  return starts.flatMap((range) => stops.map((stop) => overlap(range, stop)));
}

function overlap(a: KeyRange, b: KeyRange): KeyRange {
  const [narrow, wide] = a.held.length >= b.held.length ? [a, b] : [b, a];
  return { held: narrow.held, condition: allOf([narrow.condition, matching(wide.held), wide.condition]) };
}

function pathTo({ held }: KeyRange, { keys, owner, constants }: Scan): IndexPath {
  const rest = keys.slice(held.length);
  const sorted = rest.length > 0 && throughSortedIndex([...owner, ...held], rest, constants);
  if (sorted) return sorted;
  // The children of the parents that tie are few, and far apart in their own table.
  const [first] = held as (Held | undefined)[];
  if (first?.key.stored?.join && first.value !== null) {
    return { condition: matching(held, first), order: keys };
  }
  if (owner.length === 0) return { condition: matching(held), order: rest };
  const { condition, order } = throughOwnersIndex(owner, rest);
  return { condition: allOf([condition, matching(held)]), order };
}
