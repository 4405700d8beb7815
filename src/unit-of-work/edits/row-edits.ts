import type { Cause } from "../../api/hooks";
import { isOfAnotherKind, refersBy } from "../../loading/polymorphism";
import { hasReleased, type Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import type { Column, ForeignKey, ParentRelation } from "../../model/model";
import { fetchParents, parentOf, pointsAt } from "../links/neighbours";
import { isOwning } from "../links/ownership";
import { isJunctionKey } from "../state/link";
import { causeIn } from "../state/origin";
import { badInput } from "../state/refusals";
import type { Work } from "../work";
import { markDeleted, markRestored } from "./cascades/deletion-marks";
import { leavesNoTrace, loadToDelete } from "./cascades/deletions";
import { parentColumns, requireWritable } from "./checks/fields";
import { type Editor, submit } from "./editor";
import { leaveParent, link, requireVisible, unlink } from "./linking";
import type { Plan } from "./plan";
import { keysThrough, type Step } from "./step";

export interface Assignment {
  readonly row: Row;
  readonly columns: ReadonlyMap<Column, Raw>;
  /** They were assigned to its object, as `beforeDelete` may do to a row that is soft-deleted by now. */
  readonly evenIfDeleted?: boolean;
  /** The owner that a new row is about to be appended to. It gets the foreign key now, to complete its keys. */
  readonly destination?: { readonly foreignKey: ForeignKey; readonly owner: Row };
}

/** Sets columns. A foreign key among them changes its link, like any other route. */
export function assign(
  work: Work,
  editor: Editor,
  assignments: readonly Assignment[],
  cause: Cause,
): Promise<void> {
  return submit(editor, {
    cause,
    async plan(plan) {
      await work.store.load(
        assignments.map(({ row }) => row),
        "write",
      );
      for (const assignment of assignments) planAssignment(plan, assignment);
    },
  });
}

export function setParent(
  work: Work,
  editor: Editor,
  child: Row,
  relation: ParentRelation,
  parent: Row | undefined,
  tag?: unknown,
): Promise<void> {
  const { foreignKey, inverse } = relation;
  return submit(editor, {
    cause: causeIn(editor, "set", relation, tag),
    async plan(plan) {
      await work.store.load([child], "write");
      plan.footprint.push(child);
      if (work.permissions.restricted) {
        await requireWritable(work, editor, child, parentColumns(foreignKey));
        if (child.stored) for (const column of parentColumns(foreignKey)) plan.step(child).name(column);
      }
      const linked = !hasReleased(child, foreignKey);
      if (parent) {
        if (!linked || !pointsAt(work.store, child, foreignKey, parent)) {
          link(work, plan, inverse, parent, { item: child });
        }
        return;
      }
      await fetchParents(work.store, foreignKey, [child]);
      const former = parentOf(work.store, child, foreignKey);
      if (linked && former && child.visible) {
        unlink(work, plan, inverse, former, { item: child, carrier: child });
      }
      // An explicit null stands against the column's default, and clears a key whose parent is missing.
      else if (
        linked &&
        (child.stored
          ? !former && foreignKey.byRule && refersBy(foreignKey, child.values)
          : !isOfAnotherKind(foreignKey, child.values))
      ) {
        plan.step(child).detach(foreignKey);
      }
    },
  });
}

export function deleteRows(
  work: Work,
  editor: Editor,
  rows: readonly Row[],
  cause: Cause,
  stillWanted = (row: Row): boolean => row.visible,
): Promise<void> {
  return submit(editor, {
    cause,
    async plan(plan) {
      await loadToDelete(work, rows);
      // Rows that one request names are deleted at one time. Orphans only happen to go together.
      let first: Step | undefined;
      for (const row of rows.filter(stillWanted)) {
        if (work.state.inProgress.isAnothers(plan.edit, "delete", row)) continue;
        if (leavesNoTrace(plan, row)) plan.step(row).state = "deleted";
        else markDeleted(plan.step(row), first);
        if (cause.operation === "delete") first ??= plan.step(row);
      }
    },
  });
}

export function restoreRow(work: Work, editor: Editor, row: Row): Promise<void> {
  const { softDelete, name } = row.entity;
  if (!softDelete) throw badInput(`${name} has no softDelete rule, so there is nothing to restore.`);
  return submit(editor, {
    cause: causeIn(editor, "restore"),
    async plan(plan) {
      await work.store.load([row], "delete");
      markRestored(plan.step(row));
    },
  });
}

function planAssignment(plan: Plan, { row, columns, evenIfDeleted, destination }: Assignment): void {
  if (!evenIfDeleted) requireVisible(row);
  checkSubtype(row, columns);
  const step = plan.step(row);
  const leaving = row.entity.foreignKeys.filter((key) => leavesParent(row, key, columns));
  columns.forEach((value, column) => {
    const keys = keysThrough(column);
    step.written ||= keys.length === 0;
    if (value !== null || !keys.some((key) => leaving.includes(key))) step.set(column, value);
  });
  for (const key of leaving) leaveParent(plan, row, key);
  for (const key of step.released ?? []) {
    if (leaving.includes(key) || !namesParentAnew(key, columns)) continue;
    step.reclaim(key);
    step.lookUp(key);
  }
  if (!destination) return;
  plan.point(step, destination.foreignKey, destination.owner);
  step.release(destination.foreignKey);
}

/** A column that another foreign key shares does not, alone, take a released row back. */
function namesParentAnew(key: ForeignKey, columns: ReadonlyMap<Column, Raw>): boolean {
  const own = key.columns.filter((column) => keysThrough(column).length === 1);
  return (own.length > 0 ? own : key.linkingColumns).some((column) => columns.has(column));
}

/** Whether a null among the columns is a removal from the parent, and no plain write. */
function leavesParent(row: Row, key: ForeignKey, columns: ReadonlyMap<Column, Raw>): boolean {
  if (!refersBy(key, row.values)) return false;
  const nulled = key.linkingColumns.filter((column) => columns.get(column) === null);
  if (nulled.length === 0) return false;
  return (
    isOwning(key) ||
    isJunctionKey(key) ||
    nulled.some((column) => !column.nullable) ||
    nulled.every((column) => key.clearable.includes(column))
  );
}

export function checkSubtype({ entity, subtype }: Row, columns: ReadonlyMap<Column, Raw>): void {
  if (!entity.inheritance) return;
  const { discriminator } = entity.inheritance;
  if (!subtype) {
    throw badInput(`${entity.name}.${discriminator.name} must name one of its subtypes.`, discriminator);
  }
  for (const [column, value] of columns) {
    if (column === discriminator && value !== subtype.label) {
      throw badInput(
        `A ${subtype.name} cannot become another subtype. Delete it and create the other.`,
        discriminator,
      );
    }
    if (value !== null && column.subtypes?.includes(subtype) === false) {
      throw badInput(
        `A ${subtype.name} has no ${column.name}. Leave ${entity.name}.${column.name} out.`,
        column,
      );
    }
  }
}
