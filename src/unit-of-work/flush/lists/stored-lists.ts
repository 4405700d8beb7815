import { hasOpaqueEquality, mapKeyOf } from "../../../loading/map-key";
import type { Row } from "../../../loading/row";
import type { OrderedRelation } from "../../../sql/writes/positions";
import { AS_CALLER, type Reach, reachOfLists } from "../../row-security/exact-or-refused";
import type { ListEdit } from "../../state/lists/list-edits";
import type { Store } from "../../store/store";
import { correctEstimates, roomForAppends } from "./estimates";
import { type ListSize, measureLists } from "./measure-lists";

/** What has to be known of a stored list to edit it without loading it. */
export interface StoredList extends ListSize {
  readonly relation: OrderedRelation;
  readonly owner: Row;
  readonly edits: readonly ListEdit[];
  /** Of the rows that the edits name. Members come first, then hidden rows. */
  readonly ranks: Map<Row, number>;
  /** The same for all the stored lists of a relation. */
  reach: Reach;
}

/** Takes the pending list edits, and reads what they need in two statements for each relation. */
export async function readLists(store: Store): Promise<StoredList[]> {
  const byRelation = [...store.state.lists.take()].map(([relation, byOwner]) =>
    [...byOwner].map(([owner, edits]): StoredList => ({
      relation,
      owner,
      edits,
      ranks: new Map(),
      total: 0,
      members: 0,
      highest: undefined,
      unnumbered: false,
      gapless: false,
      estimated: false,
      reach: AS_CALLER,
    })),
  );
  await Promise.all(
    byRelation.map((lists) =>
      read(
        store,
        lists.filter(({ owner }) => owner.stored),
      ),
    ),
  );
  return byRelation.flat();
}

async function read(
  { connection, state: { journal, releasedKeys } }: Store,
  lists: readonly StoredList[],
): Promise<void> {
  if (lists.length === 0) return;
  const { relation } = lists[0];
  const { child, columns, referenced } = relation.foreignKey;
  const owners = lists.map(({ owner }) => owner.storedValues(referenced));
  const named = lists.flatMap(({ edits }, n) => {
    const mapKey = mapKeyOf(referenced, owners[n]);
    return [...new Set(edits.flatMap(({ rows }) => rows))].filter(
      (row) =>
        row.stored &&
        (referenced.some(hasOpaqueEquality) || mapKeyOf(referenced, row.storedValues(columns)) === mapKey),
    );
  });
  const reach = await reachOfLists(connection, lists);
  const distinct = [...new Set(named)];
  const edits = lists.flatMap((list) => list.edits);
  const { sizes, ranks } = await measureLists(connection, {
    relation,
    owners,
    keys: distinct.map((row) => row.storedValues(child.primaryKey)),
    visibility: releasedKeys,
    reach,
    uncountedUpTo: named.length === 0 ? roomForAppends(relation, edits) : undefined,
  });
  sizes.forEach((size, n) => Object.assign(lists[n], size, { reach }));
  for (const { key, owner, rank } of ranks) lists[owner].ranks.set(distinct[key], rank);
  if (!journal.orders.some(({ estimated }) => estimated)) return;
  for (const { owner, members, estimated } of lists) {
    if (!estimated) correctEstimates(journal, relation, owner, members);
  }
}
