import type { Statement } from "../../../database/connection";
import type { IdentityMap } from "../../../loading/identity-map";
import { hasOpaqueEquality, mapKeyOf } from "../../../loading/map-key";
import { Row } from "../../../loading/row";
import type { Raw } from "../../../model/column-facts";
import { inputsOfComputed } from "../../../model/lookups";
import { addTo, groupBy } from "../../../model/maps";
import type { Column } from "../../../model/model";
import type { Visibility } from "../../../sql/filters/visibility";
import {
  type OrderedRelation,
  shiftPositions,
  slidePositions,
  unparkPositions,
} from "../../../sql/writes/positions";
import { pointsAt } from "../../links/neighbours";
import { AS_CALLER, type Reach } from "../../row-security/exact-or-refused";
import {
  lengthOf,
  replay,
  type Segment,
  storedSegments,
  totalLength,
  withHidden,
} from "../../state/lists/list-layout";
import type { Store } from "../../store/store";
import { resolved } from "../write";
import { highestIn, needsParking } from "./position-limits";
import { readLists, type StoredList } from "./stored-lists";

// A unique index is checked row by row, so the items at positions 0, 1, 2 cannot simply trade places. Those that
// move are parked above every position in use (3, 4, 5), before the flush's own writes; rows that enter the list
// are written up there too; and afterwards all come down together.
//
// Rows that keep their foreign key without being members, released or soft-deleted ones, are numbered after them.

/** How one list is to be numbered. */
export interface Renumbering {
  readonly list: StoredList;
  /** Members first, then the hidden rows. */
  readonly segments: readonly Segment[];
  /** Whether stored rows may move. If not, new members go after the highest position. */
  readonly shifts: boolean;
  /** The position of index 0. */
  readonly base: number;
  /** How far above their positions rows are parked. */
  readonly park: number;
}

export async function planRenumberings(store: Store): Promise<Renumbering[]> {
  const lists = await readLists(store);
  return lists.map((list) => planRenumbering(store, list)).filter(({ list }) => list.owner.state === "live");
}

function planRenumbering(store: Store, list: StoredList): Renumbering {
  const { relation, owner, edits, ranks, members, total, highest } = list;
  const { foreignKey, position } = relation;
  const storedMembers = storedSegments(ranks, 0, members);
  const visible = replay(storedMembers, edits);
  const to = indexesOf(visible);
  store.state.journal.orders.push({
    relation,
    owner,
    from: new Map([...ranks].filter(([, rank]) => rank < members)),
    to,
    estimated: list.estimated,
  });

  const named = new Set(edits.flatMap(({ rows }) => rows));
  const hidden = [
    ...storedMembers.filter((segment) => segment instanceof Row),
    ...storedSegments(ranks, members, total),
    ...[...named].filter((row) => !ranks.has(row)),
  ].filter(
    (segment) =>
      !(segment instanceof Row) ||
      (!to.has(segment) && segment.state === "live" && pointsAt(store, segment, foreignKey, owner)),
  );
  const segments = withHidden(visible, hidden, edits);
  const length = totalLength(segments);
  const onlyGrows =
    total === members &&
    hidden.length === 0 &&
    edits.every(({ kind }) => kind === "append") &&
    ranks.size === 0;
  const base = highest === undefined ? position.from : highest + 1 - total;
  // New members can go after the highest position only if every row has one, and the column has room.
  if (total === 0 || (onlyGrows && !list.unnumbered && base + length - 1 <= highestIn(position.column))) {
    return { list, segments, shifts: false, base, park: 0 };
  }
  const park = needsParking(position.column) ? Math.max(length, (highest ?? 0) + 1 - position.from) : 0;
  return { list, segments, shifts: true, base: position.from, park };
}

/** Where to write each row that enters a list. */
export function entryPositions(renumberings: readonly Renumbering[]): Map<Row, [Column, Raw][]> {
  const positions = new Map<Row, [Column, Raw][]>();
  for (const { list, segments, base, park } of renumberings) {
    for (const [row, index] of indexesOf(segments)) {
      if (!list.ranks.has(row)) {
        addTo(positions, row, [list.relation.position.column, String(base + index + park)]);
      }
    }
  }
  return positions;
}

export function shiftStatements(renumberings: readonly Renumbering[], visibility: Visibility): Statement[] {
  return byRelation(renumberings.filter(({ shifts }) => shifts)).flatMap(([relation, group]) => {
    if (!group.every(({ list }) => list.gapless)) {
      return reachOf(group)(shiftPositions(relation, group.map(shiftOf), visibility));
    }
    const slides = group.map(slideOf).filter((slide) => slide !== undefined);
    return slides.length > 0 ? reachOf(group)(slidePositions(relation, slides)) : [];
  });
}

function shiftOf(renumbering: Renumbering): Raw[] {
  const runs = runsOf(renumbering);
  const arrays = [runs.map(({ rank }) => rank), runs.map(({ offset }) => offset)];
  return [...ownerKeyOf(renumbering), ...arrays.map(arrayText), String(renumbering.park)];
}

/** Absent if no row moves. */
function slideOf(renumbering: Renumbering): Raw[] | undefined {
  const { base, park } = renumbering;
  const runs = runsOf(renumbering);
  const starts = runs.map(({ rank }) => base + rank);
  const distances = runs.map(({ offset = base }) => (offset === base ? undefined : offset - base + park));
  const first = distances.findIndex((distance) => distance !== undefined);
  if (first < 0) return undefined;
  const end = starts[distances.findLastIndex((distance) => distance !== undefined) + 1];
  return [
    ...ownerKeyOf(renumbering),
    arrayText(starts),
    arrayText(distances),
    String(starts[first]),
    String(end - 1),
  ];
}

/** The ranks at which runs of stored rows begin, ascending, with what to add to a rank to get its new position. */
function runsOf({ list: { ranks }, segments, base }: Renumbering): { rank: number; offset?: number }[] {
  // Each run ends where the next begins, so after each comes one that leaves its rows alone, unless replaced.
  const offsets = new Map<number, number | undefined>([[0, undefined]]);
  let index = 0;
  for (const segment of segments) {
    const rank = segment instanceof Row ? ranks.get(segment) : segment.rank;
    if (rank !== undefined) {
      offsets.set(rank, base + index - rank);
      if (!offsets.has(rank + lengthOf(segment))) offsets.set(rank + lengthOf(segment), undefined);
    }
    index += lengthOf(segment);
  }
  return [...offsets].sort(([a], [b]) => a - b).map(([rank, offset]) => ({ rank, offset }));
}

function ownerKeyOf({ list: { relation, owner } }: Renumbering): Raw[] {
  return owner.storedValues(relation.foreignKey.referenced);
}

function arrayText(numbers: readonly (number | undefined)[]): string {
  return `{${numbers.map((number) => number ?? "NULL").join()}}`;
}

export function unparkStatements(renumberings: readonly Renumbering[]): Statement[] {
  return byRelation(renumberings.filter(({ park }) => park > 0)).map(([relation, group]) =>
    reachOf(group)(
      unparkPositions(
        relation,
        group.map(({ list, base, park }) => [
          ...(list.owner.cells(relation.foreignKey.referenced).map(resolved) as Raw[]),
          String(base + park),
          String(park),
        ]),
      ),
    ),
  );
}

/** Tells the rows in memory where they have ended up, or that they no longer know. */
export function noteNewPositions(rows: IdentityMap, renumberings: readonly Renumbering[]): void {
  for (const [{ foreignKey, position }, group] of byRelation(renumberings.filter(({ shifts }) => shifts))) {
    const { child, columns, referenced } = foreignKey;
    const owners = new Set(
      group.map(({ list }) => mapKeyOf(referenced, list.owner.storedValues(referenced))),
    );
    const isComputedFrom = child.columns.some((column) => inputsOfComputed(column).includes(position.column));
    const placed = new Set<Row>();
    for (const { segments, base } of group) {
      for (const [row, index] of indexesOf(segments)) {
        if (!row.isNew) row.original ??= row.stored;
        if (isComputedFrom) row.stale = true;
        rows.written(row, row.stored?.with(position.column.index, String(base + index)));
        placed.add(row);
      }
    }
    for (const row of rows.storedRows(child)) {
      const mayBeMember =
        referenced.some(hasOpaqueEquality) || owners.has(mapKeyOf(referenced, row.storedValues(columns)));
      if (!mayBeMember || placed.has(row)) continue;
      if (!row.isNew && !row.stub) row.original ??= row.stored;
      row.stale = true;
    }
  }
}

export function indexesOf(segments: readonly Segment[]): Map<Row, number> {
  const indexes = new Map<Row, number>();
  let index = 0;
  for (const segment of segments) {
    if (segment instanceof Row) indexes.set(segment, index);
    index += lengthOf(segment);
  }
  return indexes;
}

function reachOf(group: readonly Renumbering[]): Reach {
  return group.find(({ list }) => list.owner.stored)?.list.reach ?? AS_CALLER;
}

export function byRelation(renumberings: readonly Renumbering[]): [OrderedRelation, Renumbering[]][] {
  return [...groupBy(renumberings, ({ list }) => list.relation)];
}
