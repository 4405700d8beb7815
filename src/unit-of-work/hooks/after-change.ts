import type { Row } from "../../loading/row";
import type { Relation } from "../../model/model";
import { assignedValues } from "../state/assignments";
import { addedAndRemoved, type CollectionDiff } from "../state/collection-diffs";
import { isHooked } from "../state/link";
import type { Origin } from "../state/origin";
import type { State } from "../state/state";
import type { Work } from "../work";
import type { HookCall } from "./hook-call";
import type { HookRunner } from "./hook-runner";

interface ChangedCollection {
  readonly relation: Relation;
  readonly owner: Row;
  readonly added: readonly Row[];
  readonly removed: readonly Row[];
}

/** Runs `afterChange` once for each collection that the whole operation has changed on balance. */
export async function runAfterChange(work: Work, runner: HookRunner, origin: Origin): Promise<void> {
  if (!work.state.journal.links.some(({ link }) => isHooked(link, "afterChange"))) return;
  const changed = changedCollections(work.state);
  await work.store.load(
    changed.flatMap(({ owner, added, removed }) => [owner, ...added, ...removed]),
    "none",
  );
  await runner.run(
    changed.map((collection) => callFor(collection, origin)),
    "afterChange sees the final state, and may veto but not edit.",
  );
  for (const [row, { readOnly }] of work.userCode.handedOut) {
    if (readOnly && assignedValues(row).size > 0) {
      throw new TypeError(
        "afterChange assigned to a row. It sees the final state, and may veto but not edit.",
      );
    }
  }
}

function changedCollections({ operationDiffs }: State): ChangedCollection[] {
  const hooked = [...operationDiffs.all()].filter(([relation]) => relation.hooks.afterChange !== undefined);
  return hooked.flatMap(([relation, byOwner]) =>
    [...byOwner].flatMap(([owner, diff]) => {
      const { added, removed } = addedAndRemoved(diff);
      const changed = added.length > 0 || removed.length > 0 || changesLinkValues(relation, diff);
      return owner.visible && changed ? [{ relation, owner, added, removed }] : [];
    }),
  );
}

function callFor({ relation, owner, added, removed }: ChangedCollection, origin: Origin): HookCall {
  return {
    name: `${relation.label}.afterChange`,
    origin,
    rows: [owner, ...added, ...removed],
    call: (tools, objectOf) =>
      relation.hooks.afterChange?.({
        ...tools,
        owner: objectOf(owner),
        added: added.map(objectOf),
        removed: removed.map(objectOf),
      }),
  };
}

/** Demoting the last admin adds and removes nobody, yet a rule about admins has to hear of it. */
function changesLinkValues(relation: Relation, { items }: CollectionDiff): boolean {
  const columns = relation.kind === "junction" ? (relation.foreignKey.child.junction?.linkColumns ?? []) : [];
  return [...items.values()].some(
    ({ before, after }) =>
      before?.original &&
      after &&
      columns.some(({ index }) => before.original?.[index] !== after.values[index]),
  );
}
