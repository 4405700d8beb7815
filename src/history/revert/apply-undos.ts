import type { Row } from "../../loading/row";
import { valuesRead } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
import type { CollectionRelation, Column, Entity, Model } from "../../model/model";
import type { SideEffects } from "../../model/write-graph";
import type { LockMode } from "../../sql/writes/locks";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import { submit } from "../../unit-of-work/edits/editor";
import { keysThrough, type Step } from "../../unit-of-work/edits/step";
import { addRow } from "../../unit-of-work/inputs/new-row";
import { guardsOwner } from "../../unit-of-work/links/lock-policy";
import { rowsAt } from "../../unit-of-work/links/neighbours";
import type { Session } from "../../unit-of-work/session";
import { byPrimaryKey } from "../../unit-of-work/state/indexes";
import { triggersMay } from "../../unit-of-work/state/row-write";
import { readUnread } from "../../unit-of-work/store/unread-columns";
import type { Work } from "../../unit-of-work/work";
import { handOverChildren, joinKeyChanges } from "./key-changes";
import type { LaterWrites } from "./later-writes";
import {
  type HiddenPlacement,
  placeHidden,
  placeMembers,
  restoreNumbers,
  type Returning,
} from "./list-places";
import { changedOutside, columnsMovedOn, refuseOutsideWrites, refuseReturnToView } from "./outside-writes";
import { findParents } from "./parents";
import { restoreRecordedValues } from "./recorded-values";
import { isDerived, type Reversal, sideEffectsOfUndoing, type Undo, undosOf, wasSet } from "./undos";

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
export async function applyUndos(
  session: Session,
  changes: readonly NetChange[],
  later: LaterWrites,
): Promise<void> {
  const { work, editor } = session;
  const all = await joinKeyChanges(work, undosOf(changes));
  const undos = all.filter((undo) => !isLeftToCascade(undo) && !isLogEntry(undo, work.model));
  // A plan counts the steps that follow from others by itself.
  work.status.countItems(undos.filter(({ followed }) => !followed).length);
  // All are looked up before any is added, so that a returning row is not taken for one that is there.
  const rows = undos.map((undo) => currentRow(work, undo));
  await readUnread(
    work.store,
    rows.filter((row) => row !== undefined),
  );
  const reversals = undos.map((undo, n): Reversal => {
    const row = rows[n] ?? addRow(work, undo.entity, restorable(undo)).row;
    return {
      undo,
      row,
      found: row.stored && valuesRead(row.stored, row.entity.columns),
      movedOn: columnsMovedOn(undo, row),
    };
  });
  reversals.forEach(refuseReturnToView);
  // A row that stays is judged afterwards, since the revert's own write may stamp it anew.
  await refuseOutsideWrites(
    work.store,
    reversals.filter(({ undo }) => !undo.before),
    later,
  );
  const effects = sideEffectsOfUndoing(undos);
  const mustLook =
    effects.size > 0 || reversals.some(({ undo, movedOn }) => movedOn.length > 0 || undo.automatic?.length);

  if (editor.byCaller) {
    const recreated = reversals.filter(({ row, undo }) => !row.stored && !undo.followed);
    await Promise.all(recreated.map(({ row }) => work.permissions.requireCreate(row)));
  }

  let hiddenPlacements: HiddenPlacement[] = [];
  await submit(editor, {
    cause: { operation: "revert" },
    isRevert: true,
    async plan(plan) {
      const returning = reversals.map((reversal) =>
        putBack(plan.step(reversal.row, reversal.undo.followed), reversal, effects),
      );
      restoreNumbers(plan, reversals);
      await findParents(work, plan);
      await handOverChildren(work, plan);
      await placeMembers(work, plan, returning);
      hiddenPlacements = await placeHidden(work, plan, returning);
    },
  });
  for (const { relation, owner, row, index } of hiddenPlacements) {
    work.state.lists.placeHidden(relation, owner, row, index);
  }
  if (mustLook) await restoreRecordedValues(session, reversals, effects, later);
}

/** The role may not delete such a row, which a trigger made. It goes when its parent does. */
function isLeftToCascade({ entity, before }: Undo): boolean {
  return (
    !before && !entity.privileges.delete && entity.foreignKeys.some(({ onDelete }) => onDelete === "database")
  );
}

/** A row that a trigger adds to a table from which the role may not delete. The revert adds its own beside it. */
function isLogEntry({ entity, before }: Undo, { entities }: Model): boolean {
  if (before || entity.privileges.delete) return false;
  return triggersMay(
    entities.flatMap(({ sideEffects }) => Object.values(sideEffects)),
    "insert",
    entity,
  );
}

/** The row must exist if the changes left it, and only then. */
function currentRow(work: Work, { entity, key, after }: Undo): Row | undefined {
  const row = rowsAt(work.store, byPrimaryKey(entity), key).at(0);
  if ((row === undefined) !== (after === undefined)) throw changedOutside(entity);
  return row;
}

function putBack(step: Step, reversal: Reversal, effects: ReadonlySet<SideEffects>): Returning {
  const { undo, row, movedOn } = reversal;
  const { before, places, followedColumns } = undo;
  step.setByServer = followedColumns;
  if (!before) step.state = "deleted";
  const waiting = [...movedOn, ...leftToTriggers(undo, effects)];
  for (const [column, value] of restorable(undo, row)) {
    if (waiting.includes(column)) continue;
    const isPlain = !column.managed && keysThrough(column).length === 0;
    step.written ||= row.values[column.index] !== value && isPlain && !followedColumns.includes(column);
    step.set(column, value);
  }
  return { step, before, places };
}

/** What one row's trigger did to another is first left for the triggers to take back, or a counter would fall twice. */
function leftToTriggers(
  { entity, before, automatic = [] }: Undo,
  effects: ReadonlySet<SideEffects>,
): readonly Column[] {
  const wasWritten = [...(before?.keys() ?? [])].some(
    (column) => !automatic.includes(column) && !isDerived(column),
  );
  return wasWritten && !triggersMay(effects, "update", entity) ? [] : automatic;
}

/** The values to write back. Of a stored row, positions and totals follow from its links. */
function restorable(undo: Undo, row?: Row): Map<Column, Raw> {
  const { before, after } = undo;
  const values = [...(before ?? [])].filter(([column, value]) => {
    if (column.generated === "computed") return false;
    if (!row?.stored) return true;
    if (column.managed === "position") return value === null;
    // If a later write has advanced it, this one advances it further.
    if (column.managed === "updatedAt" || column.managed === "version" || column.onUpdate) {
      return row.values[column.index] === after?.get(column);
    }
    return column.managed !== "total" && wasSet(undo, column);
  });
  return new Map(values);
}
