import type { Cell, Row, RowContent } from "../../../loading/row";
import type { Entity, ForeignKey } from "../../../model/model";
import { isSoftDeleted, liveMark } from "../../../model/soft-delete";
import type { Work } from "../../work";
import type { Step } from "../step";

/** Plans a deletion: a soft one where the entity has a column for it. It gets the time of `along`. */
export function markDeleted(step: Step, along?: Step): void {
  const { softDelete, deletedFlag } = step.row.entity;
  if (!softDelete) step.state = "deleted";
  else if (step.visible)
    step.set(softDelete, deletedFlag ?? (along && stampOf(along.row.entity, along)) ?? newStamp());
  step.released = undefined;
}

/** Plans the return of a soft-deleted row. */
export function markRestored(step: Step): void {
  const { entity } = step.row;
  if (entity.softDelete && isSoftDeleted(entity, step.values)) step.set(entity.softDelete, liveMark(entity));
}

/** Gives a test for the children of these soft-deleted parents: whether one was deleted along with its parent. */
export function findCompanions(
  work: Work,
  foreignKey: ForeignKey,
  parents: readonly Row[],
): Promise<(child: Row, parent: Row) => boolean> {
  return Promise.resolve((child, parent) =>
    sameStamp(stampOf(child.entity, child), stampOf(parent.entity, parent)),
  );
}

let lastStamp = 0;

/** The time for a soft deletion, in UTC. Rows that go together share one, and no other deletion has it. */
function newStamp(): string {
  lastStamp = Math.max(lastStamp + 1, Date.now());
  return new Date(lastStamp).toISOString().replace("T", " ").replace("Z", "+00");
}

function stampOf({ softDelete, deletedFlag }: Entity, { values }: RowContent): Cell {
  return softDelete && !deletedFlag ? values[softDelete.index] : undefined;
}

/** The two columns may differ in type, and one value may not have been through the database yet. */
function sameStamp(a: Cell, b: Cell): boolean {
  return typeof a === "string" && typeof b === "string" && instantOf(a) === instantOf(b);
}

function instantOf(stamp: string): number {
  return Date.parse(`${stamp.replace(/\+00$/, "")}Z`);
}
