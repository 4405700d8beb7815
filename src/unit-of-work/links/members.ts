import { type Cell, hasReleased, type Row, type RowContent } from "../../loading/row";
import { requireRead } from "../../loading/unread";
import { groupBy } from "../../model/maps";
import type { CollectionRelation, Column } from "../../model/model";
import { compareRaw } from "../../sql/values/codecs";
import type { LockMode } from "../../sql/writes/locks";
import { isOrdered } from "../../sql/writes/positions";
import { byCollectionKey } from "../state/indexes";
import { replayOnRows } from "../state/lists/list-layout";
import type { Store } from "../store/store";
import { namesParent } from "./lock-policy";
import {
  childrenOf,
  fetchChildren,
  fetchPairs,
  fetchParents,
  parentOf,
  pointsAt,
  rowsAt,
  rowsBetween,
  storedChildrenOf,
} from "./neighbours";

export interface Member {
  /** May be a stub. */
  readonly item: Row;
  readonly carrier: Row;
  /** The junction's other rows for the same pair, which go when the link does. */
  readonly duplicates?: readonly Row[];
}

/** What only one member can hold: a key in a keyed collection, or, with no key, a one-to-one. */
export interface MemberKey {
  readonly owner: Row;
  readonly key: Cell;
}

/** The members of a collection as it stands, in no order. With `read`, no item is a stub. */
export async function loadMembers(
  store: Store,
  relation: CollectionRelation,
  owner: Row,
  lock: LockMode,
  read = false,
): Promise<Member[]> {
  // A join would leave out the rows whose item is missing, which a declared foreign key has yet to clear away.
  const joins = relation.kind === "junction" && !relation.farKey.byRule;
  const include = joins && (read || !namesParent(relation.farKey)) ? relation.farKey : undefined;
  await fetchChildren(store, relation.foreignKey, [owner], lock, include);
  const members = await membersAmong(store, relation, owner, childrenOf(store, owner, relation.foreignKey));
  if (read) {
    await store.load(
      members.map(({ item }) => item),
      "none",
    );
  }
  return members;
}

/** Those of the items that are members, found without loading the collection. */
export async function findMembers(
  store: Store,
  relation: CollectionRelation,
  owner: Row,
  items: readonly Row[],
  lock: LockMode,
): Promise<Member[]> {
  if (relation.kind === "junction") await fetchPairs(store, relation, owner, items, lock);
  else await store.load(items, lock);
  return store.compared(() => {
    const members: Member[] = [];
    for (const item of items) {
      for (const carrier of relation.kind === "junction"
        ? rowsBetween(store, relation, owner, item)
        : [item]) {
        if (item.visible && carries(store, carrier, relation, owner)) members.push({ item, carrier });
      }
    }
    return oneForEachItem(relation, members);
  });
}

/** The members that hold each key. */
export async function findHolders(
  store: Store,
  relation: CollectionRelation,
  memberKeys: readonly MemberKey[],
  lock: LockMode,
): Promise<Member[][]> {
  const { keyBy, foreignKey } = relation;
  const index = byCollectionKey(relation);
  if (index) {
    const tuples = memberKeys.map(({ owner, key }) => [...owner.cells(foreignKey.referenced), key]);
    await store.fetch(index, tuples, { lock, since: memberKeys.map(({ owner }) => owner.lockedAt) });
    return Promise.all(
      memberKeys.map(({ owner }, n) => membersAmong(store, relation, owner, rowsAt(store, index, tuples[n]))),
    );
  }
  const mapKeyFor = (key: Cell): string => (keyBy ? store.state.equality.keyOf([keyBy], [key]) : "");
  const byOwner = new Map<Row, Map<string, Member[]>>();
  await Promise.all(
    [...new Set(memberKeys.map(({ owner }) => owner))].map(async (owner) => {
      const members = await loadMembers(store, relation, owner, lock, true);
      byOwner.set(
        owner,
        groupBy(members, (member) => mapKeyFor(keyOf(relation, member))),
      );
    }),
  );
  return memberKeys.map(({ owner, key }) => byOwner.get(owner)?.get(mapKeyFor(key)) ?? []);
}

/** A member's key in a keyed collection. */
export function keyOf(
  relation: CollectionRelation,
  member: Member,
  contentOf = (row: Row): RowContent => row,
): Cell {
  const { keyBy, foreignKey } = relation;
  return (
    keyBy && contentOf(keyBy.entity === foreignKey.child ? member.carrier : member.item).values[keyBy.index]
  );
}

/** Sorts what `loadMembers` gave: by position, else by primary key with new rows last. */
export function inOrder(
  store: Store,
  relation: CollectionRelation,
  owner: Row,
  members: readonly Member[],
): Member[] {
  if (!isOrdered(relation)) {
    return members.toSorted((a, b) => compareStored(relation.target.primaryKey, a.item, b.item));
  }
  const { foreignKey, position } = relation;
  const order = [
    position.column,
    ...(relation.kind === "junction" ? relation.farKey.columns : foreignKey.child.primaryKey),
  ];
  const stored = storedChildrenOf(store, owner, foreignKey).toSorted((a, b) => compareStored(order, a, b));
  const byCarrier = new Map(members.map((member) => [member.carrier, member]));
  const carriers = replayOnRows(stored, store.state.lists.of(relation, owner), (carrier) =>
    byCarrier.has(carrier),
  );
  return carriers.flatMap((carrier) => byCarrier.get(carrier) ?? []);
}

export function compareStored(columns: readonly Column[], a: Row, b: Row): number {
  for (const column of columns) {
    const [left, right] = [a, b].map(({ stored }) => requireRead(column, stored?.[column.index]) ?? null);
    const order = compareRaw(column, left, right);
    if (order !== 0) return order;
  }
  return a.serial - b.serial;
}

async function membersAmong(
  store: Store,
  relation: CollectionRelation,
  owner: Row,
  rows: readonly Row[],
): Promise<Member[]> {
  const carriers = rows.filter((carrier) => carries(store, carrier, relation, owner));
  if (relation.kind === "children") return carriers.map((carrier) => ({ item: carrier, carrier }));
  await fetchParents(store, relation.farKey, carriers);
  const members: Member[] = [];
  for (const carrier of carriers) {
    const item = parentOf(store, carrier, relation.farKey);
    if (item?.visible) members.push({ item, carrier });
  }
  return oneForEachItem(relation, members);
}

/** Rows of a junction that repeat a pair are one member. As in SQL, the one with the lowest key carries it. */
function oneForEachItem({ kind, foreignKey: { child } }: CollectionRelation, members: Member[]): Member[] {
  if (kind !== "junction" || !child.junction?.keysDuplicates) return members;
  return [...groupBy(members, ({ item }) => item)].map(([item, repeats]) => {
    const [carrier, ...duplicates] = repeats
      .map((member) => member.carrier)
      .sort((a, b) => compareStored(child.primaryKey, a, b));
    return { item, carrier, duplicates };
  });
}

function carries(store: Store, carrier: Row, relation: CollectionRelation, owner: Row): boolean {
  if (hasReleased(carrier, relation.foreignKey)) return false;
  if (relation.kind === "junction" && hasReleased(carrier, relation.farKey)) return false;
  return owner.visible && carrier.visible && pointsAt(store, carrier, relation.foreignKey, owner);
}
