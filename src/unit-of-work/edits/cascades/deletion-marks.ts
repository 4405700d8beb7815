import type { Cell, Row, RowContent } from "../../../loading/row";
import type { Entity, ForeignKey } from "../../../model/model";
import { isSoftDeleted, liveMark } from "../../../model/soft-delete";
import { childrenOf } from "../../links/neighbours";
import type { Work } from "../../work";
import type { Step } from "../step";

/** Plans a deletion: a soft one where the entity has a column for it. It gets the time of `along`. */
export function markDeleted(step: Step, along?: Step): void {
  const { softDelete, deletedFlag } = step.row.entity;
  if (!softDelete) {
    step.state = "deleted";
  } else if (step.visible) {
    step.set(softDelete, deletedFlag ?? (along && stampOf(along.row.entity, along)) ?? newStamp());
  }
  step.released = undefined;
}

/** Plans the return of a soft-deleted row. */
export function markRestored(step: Step): void {
  const { entity } = step.row;
  if (entity.softDelete && isSoftDeleted(entity, step.values)) step.set(entity.softDelete, liveMark(entity));
}

/**
 * Gives a test for the children of these soft-deleted parents: whether one was deleted along with its parent. Rows
 * that went together have the same time. A flag has none, so then they are those that one operation deleted.
 */
export async function findCompanions(
  work: Work,
  foreignKey: ForeignKey,
  parents: readonly Row[],
): Promise<(child: Row, parent: Row) => boolean> {
  if (!foreignKey.child.deletedFlag && !foreignKey.parent.deletedFlag) {
    return (child, parent) => sameStamp(stampOf(child.entity, child), stampOf(parent.entity, parent));
  }
  const children = parents.flatMap((parent) => childrenOf(work.store, parent, foreignKey));
  const operations = await deletingOperations(
    work,
    [...parents, ...children].filter((row) => !row.visible),
  );
  return (child, parent) => operations.has(parent) && operations.get(child) === operations.get(parent);
}

/** For each row, the revision that soft-deleted it, if history knows one, or else that this very operation did. */
async function deletingOperations(
  { state, deletionLog }: Work,
  rows: readonly Row[],
): Promise<Map<Row, bigint | "this">> {
  if (rows.length === 0) return new Map();
  const wasLive = state.journal.rows.filter(
    ({ row, stored }) => !stored || !isSoftDeleted(row.entity, stored),
  );
  const deletedHere = new Set(wasLive.map(({ row }) => row));
  const operations = new Map<Row, bigint | "this">(
    await deletionLog?.(rows.filter((row) => !deletedHere.has(row))),
  );
  for (const row of rows) if (deletedHere.has(row)) operations.set(row, "this");
  return operations;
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
