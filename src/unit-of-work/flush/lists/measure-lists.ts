import type { Connection, RawRow } from "../../../database/connection";
import { hasOpaqueEquality, mapKeyOf } from "../../../loading/map-key";
import type { Visibility } from "../../../sql/filters/visibility";
import type { Tuples } from "../../../sql/text";
import { selectListSizes, selectPositions } from "../../../sql/writes/list-sizes";
import { type OrderedRelation, selectRanks } from "../../../sql/writes/positions";
import type { Reach } from "../../row-security/exact-or-refused";

// Indexes count members, whatever numbers are stored. But the server leaves a list numbered without gaps, so one
// pass over its index usually shows that each row's position is its rank. Only other lists have to be sorted.

export interface ListSize {
  /** With the rows that are hidden. */
  readonly total: number;
  readonly members: number;
  readonly highest: number | undefined;
  /** Some of its rows have no position. */
  readonly unnumbered: boolean;
  /** Its rows are numbered in turn from the first position, members first. */
  readonly gapless: boolean;
  /** It was not counted: `total` and `members` are what its highest position suggests. */
  readonly estimated: boolean;
}

/** Where one of the keys that were asked about is: both are indexes into what was given. */
export interface Ranked {
  readonly key: number;
  readonly owner: number;
  readonly rank: number;
}

export interface ListQuestion {
  readonly relation: OrderedRelation;
  readonly owners: Tuples;
  /** The primary keys of the carriers to rank. */
  readonly keys: Tuples;
  readonly visibility: Visibility;
  readonly reach: Reach;
  /** Given where an estimate will do, as long as the highest position is no more than this. */
  readonly uncountedUpTo?: number;
}

export async function measureLists(
  connection: Connection,
  question: ListQuestion,
): Promise<{ sizes: ListSize[]; ranks: Ranked[] }> {
  const { relation, owners, keys, visibility, reach, uncountedUpTo } = question;
  const { child, referenced } = relation.foreignKey;
  const canLookUp = !referenced.some(hasOpaqueEquality) && !child.junction?.allowsDuplicates;
  const [counts, positions] = await Promise.all([
    connection.query(reach(selectListSizes(relation, owners, visibility, uncountedUpTo))),
    keys.length > 0 && canLookUp ? connection.query(reach(selectPositions(relation, keys))) : [],
  ]);
  const sizes = counts.map((record) => sizeOf(record, relation.position.from, canLookUp));
  if (keys.length === 0 || sizes.every(({ gapless }) => gapless)) {
    return { sizes, ranks: ranksFrom(positions, question) };
  }
  const sorted = await connection.query(reach(selectRanks(relation, owners, keys, visibility)));
  const ranks = sorted.map(([key, owner, rank]) => ({
    key: Number(key) - 1,
    owner: Number(owner) - 1,
    rank: Number(rank),
  }));
  return { sizes, ranks };
}

function sizeOf(record: RawRow, from: number, canLookUp: boolean): ListSize {
  const [total, members, numbered, distinct] = record.map(Number);
  const [lowest, highest, lastMember] = record
    .slice(4)
    .map((raw) => (raw === null ? undefined : Number(raw)));
  if (total === 0 && highest !== undefined) {
    const length = highest + 1 - from;
    return { total: length, members: length, highest, unnumbered: false, gapless: false, estimated: true };
  }
  const endsAfter = (last: number | undefined, length: number): boolean =>
    length === 0 || last === from + length - 1;
  const gapless =
    canLookUp &&
    distinct === total &&
    (lowest ?? from) === from &&
    endsAfter(highest, total) &&
    endsAfter(lastMember, members);
  return { total, members, highest, unnumbered: numbered !== total, gapless, estimated: false };
}

function ranksFrom(positions: readonly RawRow[], { relation, owners }: ListQuestion): Ranked[] {
  if (positions.length === 0) return [];
  const { referenced } = relation.foreignKey;
  const indexes = new Map(owners.map((ownerKey, n) => [mapKeyOf(referenced, ownerKey), n]));
  return positions.flatMap(([key, position, ...ownerKey]) => {
    const owner = indexes.get(mapKeyOf(referenced, ownerKey));
    return owner === undefined
      ? []
      : { key: Number(key) - 1, owner, rank: Number(position) - relation.position.from };
  });
}
