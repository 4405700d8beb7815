import type { Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Entity, ForeignKey } from "../../model/model";
import type { Editor } from "../edits/editor";
import { deleteRows } from "../edits/row-edits";
import { pendingChildrenOf, referencedAmong } from "../links/neighbours";
import { withoutHiddenUses } from "../row-security/exact-or-refused";
import { isJunctionKey } from "../state/link";
import type { Store } from "../store/store";
import type { Work } from "../work";

// A label that many tasks share has no one owner, and is an orphan once its last link goes. No table is swept
// for those: a row that loses a link becomes a candidate, and after the last field each candidate that
// nothing points at is deleted.

/** Deletes the candidates of shared-orphan rules that nothing points at any more. */
export async function deleteSharedOrphans(work: Work, editor: Editor): Promise<void> {
  const candidates = work.state.orphanCandidates;
  for (const row of candidates) if (!row.visible) candidates.delete(row);
  if (candidates.size === 0) return;
  await work.store.load([...candidates], "none");
  const groups = [...groupBy(candidates, (row) => row.entity)];
  const orphans = (await Promise.all(groups.map(([entity, rows]) => findUnused(work, entity, rows)))).flat();
  if (orphans.length === 0) return;
  const relinked = (row: Row): boolean =>
    row.entity.referencedBy.some(
      (key) => keepsParent(key) && pendingChildrenOf(work.store, row, key).some((child) => child !== row),
    );
  await deleteRows(work, editor, orphans, { operation: "orphan" }, (row) => row.visible && !relinked(row));
}

/**
 * A reference that can be pinned settles it without locking the row, which many may be using. Otherwise the
 * row is locked and asked again: that waits for whoever is linking it, or removing its other last link.
 */
async function findUnused(work: Work, entity: Entity, candidates: readonly Row[]): Promise<Row[]> {
  const keys = entity.referencedBy.filter(keepsParent);
  const unreferenced = async (rows: readonly Row[], pin: boolean): Promise<Row[]> => {
    const used = new Set(
      (await Promise.all(keys.map((key) => referencedAmong(work.store, key, rows, pin)))).flat(),
    );
    return rows.filter((row) => !used.has(row));
  };
  const doubtful = await unreferenced(candidates, true);
  await work.store.load(doubtful, "delete");
  return withoutHiddenUses(work.store.connection, keys, await unreferenced(doubtful, false));
}

/** Whether a soft-deleted row went as an orphan does, with no link left that restoring it would bring back. */
export async function isUnused(store: Store, row: Row): Promise<boolean> {
  const keys = row.entity.referencedBy.filter(keepsParent);
  const used = await Promise.all(keys.map((key) => referencedAmong(store, key, [row])));
  return used.flat().length === 0;
}

/** Children that would be deleted with their parent do not keep it, unless it is shared among them. */
function keepsParent(key: ForeignKey): boolean {
  return (
    isJunctionKey(key) ||
    key.toParent.deletesOrphans ||
    (key.onDelete !== "delete" && key.onDelete !== "database")
  );
}
