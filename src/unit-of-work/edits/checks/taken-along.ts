import type { Row } from "../../../loading/row";
import { demand, softDeleteDemands } from "../../access/demands";
import { parentOf } from "../../links/neighbours";
import type { Work } from "../../work";
import type { Plan } from "../plan";

// Whoever may delete a list deletes its cards. But rules are held against stored rows, and a list that is made and
// orphaned in one field never becomes one. A caller who may delete neither could put a card into such a list, and
// have it go too. So here the cards need the caller's own right.

/** Refuses a deletion that reaches stored rows through a new one for which the caller's rights are unknown. */
export async function checkTakenAlong({ permissions, store }: Work, plan: Plan): Promise<void> {
  // What a hook deletes is the server's doing.
  if (plan.edit.origin.depth > 0) return;
  const deletions = [...plan.steps.values()].filter((step) => step.deletes);
  if (!deletions.some(({ row }) => permissions.isUnjudged(row))) return;
  const goesWithNewParent = (row: Row): boolean =>
    row.entity.foreignKeys.some((key) => {
      const parent = parentOf(store, row, key);
      return parent?.isNew === true && plan.steps.get(parent)?.deletes === true;
    });
  const takenAlong = deletions.filter(({ row, cascade }) => cascade && !row.isNew && goesWithNewParent(row));
  await permissions.require(
    takenAlong.flatMap(({ row }) => [demand(row, "delete"), ...softDeleteDemands(row)]),
  );
}
