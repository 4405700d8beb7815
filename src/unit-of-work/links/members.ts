import { type Cell, hasReleased, type Row, type RowContent } from "../../loading/row";
import { tokenOf } from "../../loading/map-key";
import type { Column } from "../../model/column";
import { groupBy } from "../../model/maps";
import type { CollectionRelation } from "../../model/model";
import { compareRaw } from "../../sql/values/codecs";
import type { LockMode } from "../../sql/writes/locks";
import { isOrdered } from "../../sql/writes/positions";
import { replayOnRows } from "../state/list-layout";
import { byCollectionKey } from "../state/indexes";
import type { Work } from "../work";
import {
  childrenOf,
  fetchChildren,
  fetchPairs,
  fetchParents,
  pairOf,
  parentOf,
  pointsAt,
  rowsAt,
  storedChildrenOf,
} from "./neighbours";
import { namesParent } from "./lock-policy";

export interface Member {
  /** May be a stub. */
  readonly item: Row;
  readonly carrier: Row;
}

/** A place that holds one member: a key in a keyed collection, or a one-to-one. */
export interface Slot {
  readonly owner: Row;
  readonly key: Cell;
}

/** The members of a collection as it stands, in no order. With `read`, no item is a stub. */
export async function loadMembers(
  work: Work,
  relation: CollectionRelation,
  owner: Row,
  lock: LockMode,
  read = false,
): Promise<Member[]> {
  const include =
    relation.kind === "junction" && (read || !namesParent(relation.farKey)) ? relation.farKey : undefined;
  await fetchChildren(work, relation.foreignKey, [owner], lock, include);
  const members = await membersAmong(work, relation, owner, childrenOf(work, owner, relation.foreignKey));
  if (read) {
    await work.stored.hold(
      members.map(({ item }) => item),
      "none",
    );
  }
  return members;
}

/** Those of the items that are members, found without loading the collection. */
export async function findMembers(
  work: Work,
  relation: CollectionRelation,
  owner: Row,
  items: readonly Row[],
  lock: LockMode,
): Promise<Member[]> {
  if (relation.kind === "junction") await fetchPairs(work, relation, owner, items, lock);
  else await work.stored.hold(items, lock);
  const members: Member[] = [];
  for (const item of items) {
    const carrier = relation.kind === "junction" ? pairOf(work, relation, owner, item) : item;
    if (carrier && item.visible && carries(carrier, relation, owner)) members.push({ item, carrier });
  }
  return members;
}

/** The members that hold each slot. */
export async function findHolders(
  work: Work,
  relation: CollectionRelation,
  slots: readonly Slot[],
  lock: LockMode,
): Promise<Member[][]> {
  const { keyBy, foreignKey } = relation;
  const index = byCollectionKey(relation);
  if (index) {
    const tuples = slots.map(({ owner, key }) => [...owner.cells(foreignKey.referenced), key]);
    await work.stored.fetch(index, tuples, { lock, since: slots.map(({ owner }) => owner.lockedAt) });
    return Promise.all(
      slots.map(({ owner }, n) => membersAmong(work, relation, owner, rowsAt(work, index, tuples[n]))),
    );
  }
  const tokenFor = (key: Cell): string => (keyBy ? tokenOf([keyBy], [key]) : "");
  const byOwner = new Map<Row, Map<string, Member[]>>();
  await Promise.all(
    [...new Set(slots.map(({ owner }) => owner))].map(async (owner) => {
      const members = await loadMembers(work, relation, owner, lock, true);
      byOwner.set(
        owner,
        groupBy(members, (member) => tokenFor(keyOf(relation, member))),
      );
    }),
  );
  return slots.map(({ owner, key }) => byOwner.get(owner)?.get(tokenFor(key)) ?? []);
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
  work: Work,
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
  const stored = storedChildrenOf(work, owner, foreignKey).toSorted((a, b) => compareStored(order, a, b));
  const byCarrier = new Map(members.map((member) => [member.carrier, member]));
  const carriers = replayOnRows(stored, work.lists.of(relation, owner), (carrier) => byCarrier.has(carrier));
  return carriers.flatMap((carrier) => byCarrier.get(carrier) ?? []);
}

export function compareStored(columns: readonly Column[], a: Row, b: Row): number {
  for (const column of columns) {
    const [left, right] = [a.stored?.[column.index] ?? null, b.stored?.[column.index] ?? null];
    const order =
      left === null || right === null
        ? Number(left === null) - Number(right === null)
        : compareRaw(column, left, right);
    if (order !== 0) return order;
  }
  return a.serial - b.serial;
}

async function membersAmong(
  work: Work,
  relation: CollectionRelation,
  owner: Row,
  rows: readonly Row[],
): Promise<Member[]> {
  const carriers = rows.filter((carrier) => carries(carrier, relation, owner));
  if (relation.kind === "children") return carriers.map((carrier) => ({ item: carrier, carrier }));
  await fetchParents(work, relation.farKey, carriers);
  const members: Member[] = [];
  for (const carrier of carriers) {
    const item = parentOf(work, carrier, relation.farKey);
    if (item?.visible) members.push({ item, carrier });
  }
  return members;
}

function carries(carrier: Row, relation: CollectionRelation, owner: Row): boolean {
  if (hasReleased(carrier, relation.foreignKey)) return false;
  if (relation.kind === "junction" && hasReleased(carrier, relation.farKey)) return false;
  return owner.visible && carrier.visible && pointsAt(carrier, relation.foreignKey, owner);
}
