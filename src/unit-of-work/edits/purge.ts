import type { Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { ForeignKey } from "../../model/model";
import { fetchParents, parentOf } from "../links/neighbours";
import { causeIn } from "../state/origin";
import type { Work } from "../work";
import { type Editor, submit } from "./editor";

/** Deletes a row for good, with all that a deletion takes along, whether or not they are soft-deleted already. */
export async function purgeRow(work: Work, editor: Editor, row: Row): Promise<void> {
  const start = work.state.journal.mark();
  await submit(editor, {
    cause: causeIn(editor, "delete"),
    isPurge: true,
    async plan(plan) {
      await work.store.load([row], "delete");
      plan.step(row).state = "deleted";
    },
  });
  const touched = new Set(work.state.journal.between(start).rows.map((entry) => entry.row));
  await noteSharedParents(
    work,
    [...touched].filter(({ state }) => state === "deleted"),
  );
}

/** A soft-deleted row is in no collection, so its end removes no link. But it kept shared items from being orphans. */
async function noteSharedParents({ store, state }: Work, deleted: readonly Row[]): Promise<void> {
  for (const [entity, rows] of groupBy(deleted, (row) => row.entity)) {
    for (const key of entity.foreignKeys.filter(leadsToSharedItem)) {
      await fetchParents(store, key, rows);
      for (const parent of rows.flatMap((row) => parentOf(store, row, key) ?? [])) {
        state.orphanCandidates.add(parent);
      }
    }
  }
}

function leadsToSharedItem(key: ForeignKey): boolean {
  const across = key.child.junction?.relation;
  const ends = across ? [across, across.inverse] : [];
  return (
    key.toParent.deletesOrphans || ends.some(({ farKey, deletesOrphans }) => farKey === key && deletesOrphans)
  );
}
