import { Row } from "../../../loading/row";
import type { ListEdit } from "./list-edits";

// Moving one card in a list of 100,000 must not load the list. So a list is laid out as the rows that edits
// name, and runs of all the others: moving the card of rank 7 to the front turns `[run 0–6] card [run
// 8–99,999]` into `card [run 0–6] [run 8–99,999]`.

/** Consecutive stored rows that no edit names, known only by their ranks. */
export class Run {
  constructor(
    readonly rank: number,
    readonly length: number,
  ) {}
}

export type Segment<Named = Row> = Named | Run;

export function lengthOf(segment: Segment<unknown>): number {
  return segment instanceof Run ? segment.length : 1;
}

export function totalLength(segments: readonly Segment<unknown>[]): number {
  return segments.reduce<number>((sum, segment) => sum + lengthOf(segment), 0);
}

/** The stored rows with ranks from `start` up to `end`. */
export function storedSegments<Named>(
  ranks: ReadonlyMap<Named, number>,
  start: number,
  end: number,
): Segment<Named>[] {
  const named = [...ranks].filter(([, rank]) => rank >= start && rank < end).sort(([, a], [, b]) => a - b);
  const segments: Segment<Named>[] = [];
  let next = start;
  for (const [row, rank] of named) {
    if (rank > next) segments.push(new Run(next, rank - next));
    segments.push(row);
    next = rank + 1;
  }
  if (end > next) segments.push(new Run(next, end - next));
  return segments;
}

export function replay(segments: readonly Segment[], edits: readonly ListEdit[]): readonly Segment[] {
  return edits.reduce((list, edit) => {
    if (edit.kind === "mention" || edit.kind === "placeHidden") return list;
    const named = new Set<Segment>(edit.rows);
    const others = list.filter((segment) => !named.has(segment));
    if (edit.kind === "place") return insertAt(others, edit.rows, edit.indexes);
    return edit.kind === "append" ? others.concat(edit.rows) : others;
  }, segments);
}

/** The members, then the hidden rows, with those that an edit placed at their indexes. */
export function withHidden(
  members: readonly Segment[],
  hidden: readonly Segment[],
  edits: readonly ListEdit[],
): Segment[] {
  const indexes = new Map(
    edits.flatMap((edit) => (edit.kind === "placeHidden" ? [[edit.rows[0], edit.index]] : [])),
  );
  const placed = new Set<Segment>(indexes.keys());
  const present = new Set(hidden);
  const arrivals = [...indexes].filter(([row]) => present.has(row)).sort(([, a], [, b]) => a - b);
  const start = totalLength(members);
  return members.concat(
    insertAt(
      hidden.filter((segment) => !placed.has(segment)),
      arrivals.map(([row]) => row),
      arrivals.map(([, index]) => index - start),
    ),
  );
}

/** For a list that is loaded. `stored` may hold hidden rows too, which `isMember` tells apart. */
export function replayOnRows(
  stored: readonly Row[],
  edits: readonly ListEdit[],
  isMember: (row: Row) => boolean,
): Row[] {
  const wasMember = new Map<Row, boolean>();
  for (const { kind, rows } of edits) {
    for (const row of rows) {
      if (!wasMember.has(row)) wasMember.set(row, kind !== "append" && kind !== "placeHidden");
    }
  }
  const members = stored.filter((row) => wasMember.get(row) ?? isMember(row));
  return replay(members, edits).filter((segment) => segment instanceof Row);
}

/** Rows whose indexes are past the end go last. */
export function insertAt<Named>(
  list: readonly Segment<Named>[],
  rows: readonly Named[],
  indexes: readonly number[],
): Segment<Named>[] {
  const result: Segment<Named>[] = [];
  let length = 0;
  let next = 0;
  const add = (segment: Segment<Named>): void => {
    result.push(segment);
    length += lengthOf(segment);
  };
  for (let segment of list) {
    for (; next < rows.length && indexes[next] < length + lengthOf(segment); next++) {
      const ahead = indexes[next] - length;
      if (ahead > 0 && segment instanceof Run) {
        add(new Run(segment.rank, ahead));
        segment = new Run(segment.rank + ahead, segment.length - ahead);
      }
      add(rows[next]);
    }
    add(segment);
  }
  return result.concat(rows.slice(next));
}
