import { meetsWhen } from "../../loading/polymorphism";
import {
  type Cell,
  differAt,
  givenParent,
  isConcrete,
  pick,
  type Row,
  type RowContent,
} from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { ForeignKey, JunctionRelation } from "../../model/model";
import type { LockMode } from "../../sql/writes/locks";
import { type Index, selectReferenced } from "../../sql/writes/lookups";
import { byPair, byParent, byReferenced } from "../state/indexes";
import type { Store } from "../store/store";
import { namesParent } from "./lock-policy";

// The rows around a row: what is stored, merged with what is pending. Each `fetch…` must come before the
// function that reads its answer. Released and soft-deleted rows are included, since they hold their keys.

/** The rows that now hold these values. */
export function rowsAt(store: Store, index: Index, cells: readonly Cell[]): readonly Row[] {
  const stored = store.get(index, cells);
  const pending = store.state.pending.find(index, cells);
  if (stored.length === 0) return pending;
  const unchanged = stored.filter(
    (row) =>
      row.state === "live" &&
      row.stored &&
      !differAt(row.values, row.stored, index.columns) &&
      meetsWhen(index, row.values),
  );
  return pending.length === 0 ? unchanged : [...new Set([...unchanged, ...pending])];
}

/** While a released row waits, the row that has taken its key is the one that the key means. */
export function preferLinked(rows: readonly Row[], admit?: (row: Row) => boolean): Row | undefined {
  let waiting: Row | undefined;
  for (const row of rows) {
    if (admit && !admit(row)) continue;
    if (!row.released) return row;
    waiting = row;
  }
  return waiting;
}

export function pointsAt(
  { state }: Store,
  content: RowContent,
  foreignKey: ForeignKey,
  parent: Row,
): boolean {
  const given = givenParent(content, foreignKey);
  if (given) return given === parent;
  if (!meetsWhen(foreignKey, content.values)) return false;
  const { columns, referenced } = foreignKey;
  for (let n = 0; n < columns.length; n++) {
    const cell = content.values[columns[n].index];
    if (
      typeof cell !== "string" ||
      !state.equality.areEqual(referenced[n], cell, parent.stored?.[referenced[n].index])
    ) {
      return false;
    }
  }
  return true;
}

export async function fetchParents(
  store: Store,
  foreignKey: ForeignKey,
  children: readonly RowContent[],
): Promise<void> {
  if (namesParent(foreignKey)) return;
  const unknown = children.filter(
    (child) => !givenParent(child, foreignKey) && meetsWhen(foreignKey, child.values),
  );
  const tuples = unknown.map((child) => pick(child.values, foreignKey.columns));
  await store.fetch(byReferenced(foreignKey), tuples, { lock: "none" });
}

/** The parent may be a stub. */
export function parentOf(store: Store, child: RowContent, foreignKey: ForeignKey): Row | undefined {
  const given = givenParent(child, foreignKey);
  if (given) return given;
  const cells = pick(child.values, foreignKey.columns);
  if (!isConcrete(cells) || !meetsWhen(foreignKey, child.values)) return undefined;
  return namesParent(foreignKey)
    ? store.state.rows.stub(foreignKey.parent, cells, "known")
    : store.get(byReferenced(foreignKey), cells).at(0);
}

export async function fetchChildren(
  store: Store,
  foreignKey: ForeignKey,
  parents: readonly Row[],
  lock: LockMode,
  include?: ForeignKey,
): Promise<void> {
  const tuples = parents.map((parent) => parent.storedValues(foreignKey.referenced));
  await store.fetch(byParent(foreignKey), tuples, {
    lock,
    include,
    since: parents.map((parent) => parent.lockedAt),
  });
}

/** The rows that the table holds under the parent, whatever has happened to them since. */
export function storedChildrenOf(store: Store, parent: Row, foreignKey: ForeignKey): readonly Row[] {
  return store.get(byParent(foreignKey), parent.storedValues(foreignKey.referenced));
}

export function childrenOf(store: Store, parent: Row, foreignKey: ForeignKey): Row[] {
  const stored = storedChildrenOf(store, parent, foreignKey).filter(
    (row) => row.state === "live" && !row.pending,
  );
  return stored.concat(pendingChildrenOf(store, parent, foreignKey));
}

export function pendingChildrenOf(store: Store, parent: Row, foreignKey: ForeignKey): Row[] {
  return store.state.pending
    .find(byParent(foreignKey), parent.cells(foreignKey.referenced))
    .filter((row) => pointsAt(store, row, foreignKey, parent));
}

export async function fetchPairs(
  store: Store,
  relation: JunctionRelation,
  owner: Row,
  items: readonly Row[],
  lock: LockMode,
): Promise<void> {
  const stored = owner.stored ? items.filter((item) => item.stored) : [];
  const near = owner.storedValues(relation.foreignKey.referenced);
  await store.fetch(
    byPair(relation),
    stored.map((item) => [...near, ...item.storedValues(relation.farKey.referenced)]),
    { lock, since: stored.map((item) => Math.max(owner.lockedAt, item.lockedAt)) },
  );
}

/** The junction's rows between two rows: one at most, unless it allows duplicates. */
export function rowsBetween(store: Store, relation: JunctionRelation, owner: Row, item: Row): Row[] {
  const { foreignKey, farKey } = relation;
  const cells = [...owner.cells(foreignKey.referenced), ...item.cells(farKey.referenced)];
  return rowsAt(store, byPair(relation), cells).filter(
    (row) => pointsAt(store, row, foreignKey, owner) && pointsAt(store, row, farKey, item),
  );
}

/** Those of the parents that another row points at, found without loading their children. */
export async function referencedAmong(
  store: Store,
  foreignKey: ForeignKey,
  parents: readonly Row[],
  pin = false,
): Promise<Row[]> {
  const { child, referenced } = foreignKey;
  const byPending = await store.compared(() =>
    groupBy(parents, (parent) => pendingChildrenOf(store, parent, foreignKey).some((row) => row !== parent)),
  );
  const known = byPending.get(true) ?? [];
  const open = (byPending.get(false) ?? []).filter((parent) => parent.stored);
  if (open.length === 0 || (pin && !child.lockable)) return known;
  const ignored = store.state.pending
    .of(child)
    .flatMap((row) => (row.stored ? [row.storedValues(child.primaryKey)] : []));
  const keys = open.map((parent) => parent.storedValues(referenced));
  const found = await store.connection.query(selectReferenced(foreignKey, keys, ignored, pin));
  return known.concat(found.map(([n]) => open[Number(n) - 1]));
}
