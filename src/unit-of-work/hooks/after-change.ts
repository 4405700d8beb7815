import type { Row } from "../../loading/row";
import type { Relation } from "../../model/model";
import type { HookCall } from "./before-hooks";
import { runHooks } from "./run-edits";
import type { Scope } from "../edits/editor";
import { assignedValues } from "../state/assignments";
import { isHooked } from "../state/link";
import type { Work } from "../work";
import { addedAndRemoved, type Tally } from "../state/collection-diffs";

/** Runs `afterChange` once for each collection that the whole operation has changed on balance. */
export async function runAfterChange(work: Work, scope: Scope): Promise<void> {
  if (!work.journal.links.some(({ link }) => isHooked(link, "afterChange"))) return;
  const calls: HookCall[] = [];
  const shown: Row[][] = [];
  for (const [relation, byOwner] of work.tallies.operation.all()) {
    for (const [owner, tally] of relation.hooks.afterChange ? byOwner : []) {
      const { added, removed } = addedAndRemoved(tally);
      if (!owner.visible || (added.length + removed.length === 0 && !changesLinkValues(relation, tally))) {
        continue;
      }
      shown.push([owner], added, removed);
      calls.push({
        edit: { scope },
        call: (tools, objectOf) =>
          relation.hooks.afterChange?.({
            ...tools,
            owner: objectOf(owner),
            added: added.map(objectOf),
            removed: removed.map(objectOf),
          }),
      });
    }
  }
  await work.stored.hold(shown.flat(), "none");
  await runHooks(work, calls, "afterChange sees the final state, and may veto but not edit.");
  if ([...work.exposed].some(([row, { readOnly }]) => readOnly && assignedValues(row).size > 0)) {
    throw new TypeError("afterChange assigned to a row. It sees the final state, and may veto but not edit.");
  }
}

/** Demoting the last admin adds and removes nobody, yet a rule about admins has to hear of it. */
function changesLinkValues(relation: Relation, { items }: Tally): boolean {
  const columns = relation.kind === "junction" ? (relation.foreignKey.child.junction?.linkColumns ?? []) : [];
  return [...items.values()].some(
    ({ before, after }) =>
      before?.original &&
      after &&
      columns.some(({ index }) => before.original?.[index] !== after.values[index]),
  );
}
