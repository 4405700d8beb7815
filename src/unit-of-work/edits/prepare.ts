import { readOverwritten } from "../former-values";
import { type End, endsWhere } from "../state/link";
import { badInput } from "../state/refusals";
import type { Work } from "../work";
import { cascadeDeletions } from "./cascades/deletions";
import { displaceHolders } from "./cascades/displacements";
import { cascadeUpdates } from "./cascades/updates";
import { checkAccess } from "./checks/access";
import { noteGuesses } from "./checks/guesses";
import { checkTakenAlong } from "./checks/taken-along";
import { findLinkChanges, type LinkChanges } from "./link-changes";
import { type Edit, Plan } from "./plan";
import { withoutRepeatedLinks } from "./repeated-links";
import { resolveParents } from "./resolve-parents";
import { takeLocks } from "./take-locks";
import { fillLinkDefaults, refuseChangedDefaults } from "./value-rules";

export interface PreparedPlan extends LinkChanges {
  readonly plan: Plan;
}

/** Works out everything that an edit leads to, takes the locks for it, and checks the caller's rights. */
export async function prepare(work: Work, edit: Edit, resumed: boolean): Promise<PreparedPlan> {
  const plan = new Plan(edit, resumed);
  await edit.plan(plan);
  await fillLinkDefaults(work, plan);
  refuseChangedDefaults(plan);
  const isChecked = edit.origin.byCaller && work.permissions.restricted;
  if (isChecked) await noteGuesses(work, plan);
  let changes: LinkChanges;
  do {
    await cascadeDeletions(work, plan);
    await cascadeUpdates(work, plan);
    await resolveParents(work, plan);
    changes = await withoutRepeatedLinks(work, await findLinkChanges(work, plan));
    await takeLocks(work, plan, changes);
    await readOverwritten(work, plan.steps);
  } while (!edit.isRevert && (await displaceHolders(work, plan, changes)));
  // If values turn out to be equal that the plan took for different, it is made again.
  await work.store.askEquality();
  endsWhere(changes.appended, ({ subtypes }) => subtypes !== undefined).forEach(checkOwnerSubtype);
  endsWhere(changes.appended, ({ targetSubtypes }) => targetSubtypes !== undefined).forEach(checkItemSubtype);
  if (isChecked) await checkAccess(work, plan, changes);
  if (work.permissions.restricted) await checkTakenAlong(work, plan);
  if (edit.isRevert) for (const row of plan.steps.keys()) work.valueRules.stamped.add(row);
  return { plan, ...changes };
}

function checkOwnerSubtype({ relation, owner: { subtype } }: End): void {
  const { name, subtypes = [] } = relation;
  if (!subtype || subtypes.includes(subtype)) return;
  throw badInput(
    `A ${subtype.name} has no ${name}: only ${subtypes.map((each) => each.name).join(", ")} does.`,
    relation,
  );
}

function checkItemSubtype({ relation, item: { subtype } }: End): void {
  const { label, targetSubtypes = [] } = relation;
  if (!subtype || targetSubtypes.includes(subtype)) return;
  throw badInput(
    `${label} takes ${targetSubtypes.map(({ name }) => name).join(" or ")}, but this is a ${subtype.name}.`,
  );
}
