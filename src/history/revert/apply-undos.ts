import { RelataError } from "../../errors/errors";
import { mapKeyOf } from "../../loading/map-key";
import { refersBy } from "../../loading/polymorphism";
import { pick, type Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { groupBy, PairMap } from "../../model/maps";
import type { CollectionRelation, Column, Entity } from "../../model/model";
import type { LockMode } from "../../sql/writes/locks";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import { submit } from "../../unit-of-work/edits/editor";
import type { Plan } from "../../unit-of-work/edits/plan";
import { keysThrough, type Step } from "../../unit-of-work/edits/step";
import { addRow } from "../../unit-of-work/inputs/new-row";
import { guardsOwner } from "../../unit-of-work/links/lock-policy";
import { rowsAt } from "../../unit-of-work/links/neighbours";
import type { Session } from "../../unit-of-work/session";
import { byPrimaryKey, byReferenced } from "../../unit-of-work/state/indexes";
import type { Work } from "../../unit-of-work/work";
import { handOverChildren, joinKeyChanges } from "./key-changes";
import { type HiddenPlacement, placeHidden, placeMembers, type Returning } from "./list-places";
import { type Undo, undosOf } from "./undos";

/** Locks what undoing the changes needs, so that nothing can overlap them between the check and the undo. */
export async function lockForUndo({ work }: Session, changes: readonly NetChange[]): Promise<void> {
  const keys = new PairMap<Entity, LockMode, (readonly Raw[])[]>();
  const lockOwner = (end: CollectionRelation, key: readonly Raw[]): void => {
    keys.entry(end.owner, guardsOwner(end) ? "write" : "keep", () => []).push(key);
  };
  for (const { entity, key, before, link } of changes) {
    keys.entry(entity, before ? "write" : "delete", () => []).push(key);
    if (link) lockOwner(link.relation, link.ownerKey);
    if (link?.relation.kind === "junction") lockOwner(link.relation.inverse, link.itemKey);
  }
  await Promise.all(
    [...keys].flatMap(([entity, byLock]) =>
      [...byLock].map(([lock, tuples]) => work.store.fetch(byPrimaryKey(entity), tuples, { lock })),
    ),
  );
}

/** Puts back what the changes replaced, as one edit. Hooks and access rules apply; orphan rules do not. */
export async function applyUndos({ work, editor }: Session, changes: readonly NetChange[]): Promise<void> {
  const undos = await joinKeyChanges(work, undosOf(changes));
  work.status.countItems(undos.length);
  // All are looked up before any is added, so that a returning row is not taken for one that is there.
  const rows = undos.map((undo) => currentRow(work, undo));
  const targets = undos.map((undo, n) => ({
    undo,
    row: rows[n] ?? addRow(work, undo.entity, restorable(undo)).row,
  }));
  if (editor.byCaller) {
    const recreated = targets.filter(({ row }) => !row.stored);
    await Promise.all(recreated.map(({ row }) => work.permissions.requireCreate(row)));
  }

  let hiddenPlacements: HiddenPlacement[] = [];
  await submit(editor, {
    cause: { operation: "revert" },
    isRevert: true,
    async plan(plan) {
      const returning = targets.map(({ undo, row }) => putBack(plan.step(row), undo));
      await findParents(work, plan);
      await handOverChildren(work, plan);
      await placeMembers(work, plan, returning);
      hiddenPlacements = await placeHidden(work, plan, returning);
    },
  });
  for (const { relation, owner, row, index } of hiddenPlacements) {
    work.state.lists.placeHidden(relation, owner, row, index);
  }
}

/** The row must be as the changes left it. If it is not, a write that history never saw is in the way. */
function currentRow(work: Work, { entity, key, before, after }: Undo): Row | undefined {
  const row = rowsAt(work.store, byPrimaryKey(entity), key).at(0);
  // Triggers and hooks may stamp a row again on any write, even one that was undone since.
  const stamped =
    entity.hasTriggers || entity.hooks.beforeUpdate !== undefined || entity.hooks.beforeCreate !== undefined;
  const wasOverwritten = ([column, value]: [Column, Raw]): boolean =>
    !column.managed &&
    !column.generated &&
    !column.onUpdate &&
    before?.get(column) !== value &&
    row?.values[column.index] !== value;
  const asLeft = after ? row && (stamped || ![...after].some(wasOverwritten)) : !row;
  if (!asLeft) throw changedOutside(entity);
  return row;
}

function putBack(step: Step, undo: Undo): Returning {
  const { row } = step;
  const { before, places } = undo;
  if (!before) step.state = "deleted";
  for (const [column, value] of restorable(undo, row)) {
    step.written ||=
      row.values[column.index] !== value && !column.managed && keysThrough(column).length === 0;
    step.set(column, value);
  }
  return { step, before, places };
}

/** The values to write back. Of a stored row, positions and totals follow from its links. */
function restorable({ before, after }: Undo, row?: Row): Map<Column, Raw> {
  const values = [...(before ?? [])].filter(([column, value]) => {
    if (column.generated === "computed") return false;
    if (!row?.stored) return true;
    if (column.managed === "position") return value === null;
    // If a later write has advanced it, this one advances it further.
    if (column.managed === "updatedAt" || column.managed === "version" || column.onUpdate) {
      return row.values[column.index] === after?.get(column);
    }
    return column.managed !== "total" && value !== after?.get(column);
  });
  return new Map(values);
}

/** A parent may be soft-deleted, or be put back by this very plan. */
async function findParents(work: Work, plan: Plan): Promise<void> {
  const live = [...plan.steps.values()].filter((step) => step.state === "live");
  const byEntity = groupBy(live, ({ row }) => row.entity);
  const wanted = live.flatMap((step) =>
    [...(step.unresolved ?? [])].map((key) => ({ step, key, cells: pick(step.values, key.columns) })),
  );
  for (const step of plan.steps.values()) step.unresolved = undefined;

  const linked = wanted.filter(({ step, key }) => refersBy(key, step.values));
  const groups = groupBy(linked, ({ key }) => key);
  await Promise.all(
    [...groups].map(([key, group]) => {
      const tuples = group.map(({ cells }) => cells);
      return work.store.fetch(byReferenced(key), tuples, { lock: "keep" });
    }),
  );
  for (const [key, group] of groups) {
    const { referenced } = key;
    const planned = new Map(
      byEntity
        .get(key.parent)
        ?.map(({ row, values }) => [mapKeyOf(referenced, pick(values, referenced)), row]),
    );
    for (const { step, cells } of group) {
      const parent =
        planned.get(mapKeyOf(referenced, cells)) ??
        rowsAt(work.store, byReferenced(key), cells).find((row) => !plan.steps.has(row));
      if (parent) step.adopt(key, parent);
      else if (key.enforced || key.byRule) throw changedOutside(key.parent);
    }
  }
}

function changedOutside({ name, hidden }: Entity): RelataError {
  return new RelataError(
    "CONFLICT",
    `A row${hidden ? "" : ` of ${name}`} has since been changed outside the server, so the revision cannot be reverted. ` +
      "Read its changes, and undo them with ordinary mutations.",
  );
}
