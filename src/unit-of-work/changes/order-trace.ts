import type { Row } from "../../loading/row";
import type { OrderEntry } from "../state/journal";

// History records a move as the indexes of the items that were named, not as a new position for every row
// that shifted. This works those indexes out over several flushes, and finds which named items did not really
// move.

export interface Trace {
  /** The indexes of the rows that were ever named: before the first flush, and after the last. */
  readonly from: ReadonlyMap<Row, number>;
  readonly to: ReadonlyMap<Row, number>;
  /** The rows that had already shifted when they were first named. */
  readonly late?: ReadonlySet<Row>;
}

export interface Travel {
  readonly from?: number;
  readonly to?: number;
}

/** Joins two successive changes of one list. Rows that neither names keep their order, so they need no entry. */
export function extend(earlier: Trace | undefined, later: OrderEntry): Trace {
  if (!earlier) return later;
  const back = indexMap(earlier.to.values(), earlier.from.values());
  const forward = indexMap(later.from.values(), later.to.values());
  const from = new Map(earlier.from);
  const to = new Map(later.to);
  const late = new Set(earlier.late);
  for (const [row, index] of later.from) {
    if (earlier.to.has(row)) continue;
    from.set(row, back(index));
    if (from.get(row) !== index) late.add(row);
  }
  for (const [row, index] of earlier.to) if (!later.from.has(row)) to.set(row, forward(index));
  return { from, to, late };
}

/** Of all the named rows of one list, those that can be said not to have moved: as many as possible. */
export function unmoved<T extends Travel>(travels: readonly T[]): Set<T> {
  const starts = ascending(travels.flatMap(({ from }) => from ?? []));
  const ends = ascending(travels.flatMap(({ to }) => to ?? []));
  const unnamedBefore = (index: number, named: readonly number[]): number =>
    index - countWhile(named.length, (n) => named[n] < index);
  const inSameGap = travels
    .flatMap((travel) => {
      const { from, to } = travel;
      return from !== undefined && to !== undefined && unnamedBefore(from, starts) === unnamedBefore(to, ends)
        ? [{ travel, from, to }]
        : [];
    })
    .sort((a, b) => a.from - b.from);
  return new Set(longestAscending(inSameGap).map(({ travel }) => travel));
}

/** Where an unnamed row ends up, when the named ones leave the indexes `gone` and take the indexes `come`. */
function indexMap(gone: Iterable<number>, come: Iterable<number>): (index: number) => number {
  const [left, taken] = [ascending(gone), ascending(come)];
  return (index) => {
    const unnamed = index - countWhile(left.length, (n) => left[n] < index);
    return unnamed + countWhile(taken.length, (n) => taken[n] - n <= unnamed);
  };
}

function longestAscending<T extends { readonly to: number }>(items: readonly T[]): T[] {
  interface Chain {
    readonly item: T;
    readonly previous: Chain | undefined;
  }
  const best: Chain[] = [];
  for (const item of items) {
    const length = countWhile(best.length, (n) => best[n].item.to < item.to);
    best[length] = { item, previous: best[length - 1] };
  }
  const longest: T[] = [];
  for (let chain = best.at(-1); chain; chain = chain.previous) longest.push(chain.item);
  return longest;
}

/** Binary search: how many leading indexes pass a test that, once failed, stays failed. */
function countWhile(length: number, test: (n: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

function ascending(numbers: Iterable<number>): number[] {
  return [...numbers].sort((a, b) => a - b);
}
