import { isLoaded, type Row } from "../../../loading/row";
import type { Raw } from "../../../model/column-facts";
import { groupBy } from "../../../model/maps";
import type { Column, ForeignKey } from "../../../model/model";
import type { LockMode } from "../../../sql/writes/locks";
import { lockToDelete } from "../../links/lock-policy";
import { compareStored } from "../../links/members";
import { childrenOf, fetchChildren, pendingChildrenOf, pointsAt } from "../../links/neighbours";
import { hasOwner } from "../../links/ownership";
import { isJunctionKey } from "../../state/link";
import type { Work } from "../../work";
import type { Plan } from "../plan";
import type { Step } from "../step";
import { defaultsOf, setDefaults } from "./defaults";
import { findCompanions, markDeleted, markRestored } from "./deletion-marks";

// A deletion is followed here, and not left to the foreign keys, so that hooks, totals and history see every row
// that goes with it. Deleting a project deletes its tasks, then their comments: one read for each level and relation.

/** Plans what follows from each row that the plan deletes or restores, level by level. */
export async function cascadeDeletions(work: Work, plan: Plan): Promise<void> {
  for (let level = nextLevel(plan); level.length > 0; level = nextLevel(plan)) {
    await loadToDelete(
      work,
      level.map(({ row }) => row),
    );
    const referenced = level.filter(({ row }) => row.entity.referencedBy.length > 0);
    const references = [...groupBy(referenced, ({ row }) => row.entity)].flatMap(([entity, steps]) =>
      [...groupBy(steps, (step) => step.state === "deleted")].flatMap(([gone, parents]) =>
        entity.referencedBy.map((foreignKey) =>
          (gone ? followRemoval : followHiding)(work, plan, foreignKey, parents),
        ),
      ),
    );
    // Read together, but planned in the model's order, so that hooks start in the same order every time.
    for (const planChildren of await Promise.all(references)) planChildren();
    work.status.checkItems(plan.cost);
  }
}

export async function loadToDelete(work: Work, rows: readonly Row[]): Promise<void> {
  const unloaded = rows.filter((row) => row.stored && !isLoaded(row, lockToDelete(row.entity)));
  if (unloaded.length === 0) return;
  const byEntity = [...groupBy(unloaded, (row) => row.entity)];
  await Promise.all(byEntity.map(([entity, group]) => work.store.load(group, lockToDelete(entity))));
}

function nextLevel(plan: Plan): Step[] {
  const level: Step[] = [];
  for (const step of plan.steps.values()) {
    const restores = step.row.state === "live" && step.visible && !step.row.visible;
    if (!(step.deletes || restores) || step.followed) continue;
    step.followed = true;
    level.push(step);
  }
  return level;
}

/** The parents leave the table, so nothing may go on pointing at them. */
async function followRemoval(
  work: Work,
  plan: Plan,
  foreignKey: ForeignKey,
  steps: readonly Step[],
): Promise<() => void> {
  const parents = steps.map(({ row }) => row);
  const action =
    plan.edit.isRevert && foreignKey.onDelete !== "database" && !isLog(foreignKey)
      ? "restrict"
      : foreignKey.onDelete;
  const restrict = (): void => void plan.restrictions.push({ foreignKey, parents });
  if (action === "restrict") return restrict;

  const ours = canFollow(foreignKey);
  const lock: LockMode = action === "delete" ? lockToDelete(foreignKey.child) : "write";
  const [defaults] = await Promise.all([
    action === "setDefault" ? defaultsOf(work.store.connection, foreignKey.setOnDelete) : undefined,
    ours && fetchChildren(work.store, foreignKey, parents, lock),
  ]);
  return () => {
    let stuck = false;
    for (const parent of parents) {
      const children = (ours ? childrenOf : pendingChildrenOf)(work.store, parent, foreignKey);
      for (const step of followers(work, plan, foreignKey, parent, children)) {
        if (!leaveDeletedParent(plan, step, foreignKey, defaults)) stuck = true;
        // The default may be this very parent.
        if (defaults && !step.changes(foreignKey.columns)) stuck = true;
      }
    }
    if (stuck) restrict();
  };
}

/** Lines that the parent's own trigger writes on each update are nobody's work, and do not keep a revert from deleting it. */
function isLog({ parent, child, onDelete }: ForeignKey): boolean {
  const written = parent.sideEffects.update?.triggerWrites.insert;
  return onDelete === "delete" && child.oid !== undefined && written?.has(child.oid) === true;
}

/** Gives false for a child that can neither go nor let go. */
function leaveDeletedParent(
  plan: Plan,
  step: Step,
  foreignKey: ForeignKey,
  defaults: ReadonlyMap<Column, Raw> | undefined,
): boolean {
  const { child, clearable, setOnDelete, onDelete, databaseAction, toChildren } = foreignKey;
  if (defaults) {
    setDefaults(step, foreignKey, defaults);
    return true;
  }

  const keptByOtherOwner =
    toChildren.deletesOrphans && child.orphanWhen === "all" && hasOwner(step.row.entity, step, foreignKey);
  if (onDelete !== "detach" && !keptByOtherOwner) {
    // A soft-deleted row keeps its foreign keys, which it cannot when the parent goes for good.
    const mustGo = isJunctionKey(foreignKey) || (clearable.length === 0 && databaseAction === "cascade");
    if (mustGo || plan.edit.isPurge || leavesNoTrace(plan, step.row)) step.state = "deleted";
    else markDeleted(step);
    if (step.state === "deleted") return true;
  }
  const cleared = onDelete === "detach" ? setOnDelete : clearable;
  if (cleared.length > 0) step.detach(foreignKey, cleared);
  return cleared.length > 0;
}

/** A row that is made and orphaned in one operation was never there, even if its entity is soft-deleted. */
export function leavesNoTrace(plan: Plan, row: Row): boolean {
  return row.isNew && plan.edit.cause.operation === "orphan";
}

/** The parents are soft-deleted or restored. Their links stay stored, but vanish or come back. */
async function followHiding(
  work: Work,
  plan: Plan,
  foreignKey: ForeignKey,
  steps: readonly Step[],
): Promise<() => void> {
  const { child, parent, onDelete, onDeleteByRule, toChildren } = foreignKey;
  const shares = onDelete === "delete" && !plan.edit.isRevert ? child.softDelete : undefined;
  const seen = onDelete !== "database" && child.primaryKey.length > 0;
  if (seen) {
    await fetchChildren(
      work.store,
      foreignKey,
      steps.map(({ row }) => row),
      shares ? lockToDelete(child) : "none",
    );
  }

  // A restored list is appended to, so its members must come back in their order.
  const junctionEnd = parent.relations.find(
    (end) => end.kind === "junction" && end.foreignKey === foreignKey,
  );
  const position =
    toChildren.position ?? (junctionEnd?.kind === "junction" ? junctionEnd.position : undefined);
  const restored = steps.filter((step) => !step.deletes).map(({ row }) => row);
  const wentWith = await findCompanions(work, foreignKey, seen && shares ? restored : []);
  return () => {
    const hidden = steps.filter((step) => step.deletes).map(({ row }) => row);
    if (onDelete === "restrict" && onDeleteByRule && hidden.length > 0) {
      plan.restrictions.push({ foreignKey, parents: hidden });
    }
    for (const parentStep of seen ? steps : []) {
      const { row, deletes } = parentStep;
      const children = childrenOf(work.store, row, foreignKey).sort((a, b) =>
        compareStored(position ? [position.column] : [], a, b),
      );
      for (const step of followers(work, plan, foreignKey, row, children)) {
        step.touch(foreignKey);
        if (!shares) continue;
        const hasOtherOwner = child.orphanWhen === "all" && hasOwner(child, step, foreignKey);
        if (deletes && !hasOtherOwner) markDeleted(step, parentStep);
        else if (!deletes && wentWith(step.row, row)) markRestored(step);
      }
    }
  };
}

/** The steps of those children that the plan has not already deleted or moved. */
function followers(
  work: Work,
  plan: Plan,
  foreignKey: ForeignKey,
  parent: Row,
  children: readonly Row[],
): Step[] {
  return children
    .filter(
      (child) =>
        plan.contentOf(child).state === "live" &&
        pointsAt(work.store, plan.contentOf(child), foreignKey, parent),
    )
    .map((child) => plan.step(child, true));
}

/** Children that the role cannot write, or that have no key, are left to the constraint. */
function canFollow({ child, onDelete }: ForeignKey): boolean {
  if (onDelete === "database" || child.primaryKey.length === 0) return false;
  return onDelete === "delete" && !child.softDelete ? child.privileges.delete : child.privileges.update;
}
