import { RelataError } from "../../../errors/errors";
import { groupBy } from "../../../model/maps";
import { referencedAmong } from "../../links/neighbours";
import { stillReferenced } from "../../state/refusals";
import type { Work } from "../../work";
import { checkAncestry, mayCloseLoop } from "./ancestry";
import type { Plan } from "../plan";
import type { PreparedPlan } from "../prepare";

/** Checks what only the state after the plans can tell, since one of them may resolve what another raises. */
export async function verifyPlans(work: Work, prepared: readonly PreparedPlan[]): Promise<void> {
  const plans = prepared.map(({ plan }) => plan);
  if (plans.some(({ restrictions }) => restrictions.length > 0)) await checkRestrictions(work, plans);
  const looping = prepared.flatMap(({ appended }) => appended.filter((link) => mayCloseLoop(work, link)));
  if (looping.length > 0) await checkAncestry(work, looping);
}

async function checkRestrictions(work: Work, plans: readonly Plan[]): Promise<void> {
  const restrictions = plans.flatMap((plan) => plan.restrictions);
  const groups = [...groupBy(restrictions, ({ foreignKey }) => foreignKey)];
  const referenced = await Promise.all(
    groups.map(([foreignKey, group]) => {
      const parents = group.flatMap((restriction) => restriction.parents);
      return referencedAmong(work.store, foreignKey, parents);
    }),
  );
  const [blocking] = groups.find((_, n) => referenced[n].length > 0) ?? [];
  if (!blocking) return;
  if (!plans[0].edit.isRevert) throw stillReferenced(blocking);
  throw new RelataError(
    "CONFLICT",
    `The revert would delete a ${blocking.parent.name} that ${blocking.toParent.label} now points at.`,
  );
}
