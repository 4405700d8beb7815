import { isComplete, pick, type Row } from "../../loading/row";
import type { Index } from "../../sql/writes/lookups";
import { demand } from "../access/demands";
import { type Editor, submit } from "../edits/editor";
import { deleteRows } from "../edits/row-edits";
import { rowsAt } from "../links/neighbours";
import { hasOwner, isOwning } from "../links/ownership";
import { byCollectionKey, byUniqueIndexes, byUniqueKeys } from "../state/indexes";
import type { PendingRows } from "../state/pending-rows";
import { forbidden, leftWithoutParent } from "../state/refusals";
import type { Store } from "../store/store";
import type { Work } from "../work";

// Two fields can move a task between lists in either order: `replace` on the first list drops it, and
// `replace` on the second takes it up. So an item that leaves an owning or required relation is not deleted
// at once, but released: it is out of the collection, and keeps its row and its foreign key.
//
// Its fate is decided after the last field, or sooner if another row needs one of its unique values.

/** Of the released rows whose wait is over, deletes the orphans, and detaches those that another owner keeps. */
export async function decideReleased(work: Work, editor: Editor, last: boolean): Promise<void> {
  const due = await dueRows(work.store, last);

  const orphans = due.filter(isOrphan);
  const protectedRow = orphans.find((row) => work.permissions.undeletable.has(row));
  if (protectedRow) {
    throw forbidden(`${demand(protectedRow, "delete").action}, which removing it from its owner would do`);
  }
  if (orphans.length > 0) {
    await deleteRows(work, editor, orphans, { operation: "orphan" }, isOrphan);
    return;
  }
  const detachable = due.filter((row) => (row.released ?? []).some(({ clearable }) => clearable.length > 0));
  if (detachable.length === 0) return;
  await submit(editor, {
    cause: { operation: "orphan" },
    plan(plan) {
      for (const row of detachable) {
        for (const key of row.released ?? []) if (key.clearable.length > 0) plan.step(row).detach(key);
      }
      return Promise.resolve();
    },
  });
}

/** What is still released when nothing more follows has lost a parent that it needs. */
export async function refuseLeftovers(store: Store, last: boolean): Promise<void> {
  for (const row of await dueRows(store, last)) {
    for (const key of row.released ?? []) throw leftWithoutParent(key);
  }
}

/** All released rows at the end, and before that those whose key another row has taken. */
async function dueRows(store: Store, last: boolean): Promise<Row[]> {
  const { pending } = store.state;
  const released = [...pending.released];
  if (last || released.length === 0) return released;
  const indexes = new Set(released.flatMap(({ entity }) => byUniqueIndexes(entity)).filter(hasNoPosition));
  const clashing = new Set(
    (await Promise.all([...indexes].map((index) => clashingRows(store, index)))).flat(),
  );
  return store.compared(() => released.filter((row) => clashing.has(row) || hasLostKey(pending, row)));
}

/** The rows that a pending row, other than a released one, would clash with. */
async function clashingRows(store: Store, index: Index): Promise<Row[]> {
  const takers = store.state.pending.of(index.entity).filter((row) => row.state === "live" && !row.released);
  const tuples = takers.map(({ values }) => pick(values, index.columns));
  await store.fetch(index, tuples, { lock: "none" });
  return tuples.flatMap((cells) => rowsAt(store, index, cells));
}

function isOrphan(row: Row): boolean {
  const lostOwner = row.released?.some(isOwning) ?? false;
  return lostOwner && (row.entity.orphanWhen === "any" || !hasOwner(row.entity, row));
}

function hasLostKey(pending: PendingRows, row: Row): boolean {
  return keysToLose(row).some((index) => {
    const cells = pick(row.values, index.columns);
    // Of two released rows with one key, the older gives way.
    return (
      isComplete(cells) &&
      pending
        .find(index, cells)
        .some((other) => other !== row && (!other.released || tookKeyLater(other, row)))
    );
  });
}

function tookKeyLater(other: Row, row: Row): boolean {
  const wrote = (each: Row): boolean => each.values.some((cell, n) => cell !== each.stored?.[n]);
  return wrote(other) && (!wrote(row) || other.serial > row.serial);
}

function keysToLose({ entity, released }: Row): Index[] {
  const keyed = (released ?? []).flatMap((key) => byCollectionKey(key.toChildren) ?? []);
  return [...byUniqueKeys(entity), ...keyed].filter(hasNoPosition);
}

function hasNoPosition({ columns }: Index): boolean {
  return columns.every((column) => column.managed !== "position");
}
