import { RelataError } from "../../../errors/errors";
import type { Row } from "../../../loading/row";
import { addTo } from "../../../model/maps";
import type { ForeignKey } from "../../../model/model";
import { referencedAmong } from "../../links/neighbours";
import type { Work } from "../../work";
import type { Step } from "../step";

/**
 * Before a key changes, does what a constraint would do for the foreign keys that have none. It waits for whoever
 * is linking a child to the old value, and refuses if a child could not be taken along.
 */
export async function guardUnenforcedKeys({ store }: Work, steps: readonly Step[]): Promise<void> {
  const parents = new Map<ForeignKey, Row[]>();
  for (const step of steps) {
    for (const key of step.row.stored ? step.row.entity.referencedBy : []) {
      if (key.byRule && step.changes(key.referenced)) addTo(parents, key, step.row);
    }
  }
  if (parents.size === 0) return;
  await store.load([...parents.values()].flat(), "delete");
  for (const [key, rows] of parents) {
    if (key.child.privileges.update || (await referencedAmong(store, key, rows)).length === 0) continue;
    throw new RelataError(
      "STILL_REFERENCED",
      `The key of this ${key.parent.name} cannot change while ${key.toParent.label} points at it.`,
    );
  }
}
