import { mapKeyOf } from "../../loading/map-key";
import { isComplete, pick, type Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Column, ForeignKey, UniqueKey } from "../../model/model";
import type { Plan } from "../../unit-of-work/edits/plan";
import type { Step } from "../../unit-of-work/edits/step";
import { childrenOf, fetchChildren, rowsAt } from "../../unit-of-work/links/neighbours";
import { byPrimaryKey } from "../../unit-of-work/state/indexes";
import type { Work } from "../../unit-of-work/work";
import type { Undo } from "./undos";

// History knows a changed primary key as one row deleted and another created. Children that point at some
// other unique column kept their values through that change, and must keep them through its revert.

/**
 * Where the two share a unique value, one must go before the other can return, and a required child would have
 * no parent in between. Such a pair becomes one undo, which changes the key back.
 */
export async function joinKeyChanges(work: Work, undos: readonly Undo[]): Promise<Undo[]> {
  const joined = new Set(undos);
  const rowsOf = ({ entity, key }: Undo): readonly Row[] => rowsAt(work.store, byPrimaryKey(entity), key);
  for (const [entity, group] of groupBy(undos, (undo) => undo.entity)) {
    const keys = entity.referencedBy.filter(cannotLetGo);
    const pairs = keys.length > 0 ? entity.uniqueKeys.flatMap((key) => replacements(group, key)) : [];
    if (pairs.length === 0) continue;
    const parents = [...new Set(pairs.flatMap(({ created }) => rowsOf(created)))];
    await Promise.all(keys.map((key) => fetchChildren(work.store, key, parents, "write")));
    const going = new Set(undos.filter(({ before }) => !before).flatMap(rowsOf));
    const isNeeded = (row: Row): boolean =>
      keys.some((key) => childrenOf(work.store, row, key).some((child) => !going.has(child)));
    for (const { created, deleted } of pairs) {
      if (!joined.has(created) || !joined.has(deleted) || !rowsOf(created).some(isNeeded)) continue;
      joined.delete(created);
      joined.delete(deleted);
      joined.add({
        ...created,
        before: deleted.before,
        followed: created.followed && deleted.followed,
        places: deleted.places,
      });
    }
  }
  return [...joined];
}

function cannotLetGo({ child, clearable, deferrable, databaseAction }: ForeignKey): boolean {
  return (
    child.primaryKey.length > 0 && clearable.length === 0 && !(deferrable && databaseAction === "noAction")
  );
}

/** Each created row that took a deleted row's value of the key. A position says nothing of who a row is. */
function replacements(undos: readonly Undo[], { columns }: UniqueKey): { created: Undo; deleted: Undo }[] {
  if (columns.some(({ managed }) => managed === "position")) return [];
  const freed = byValues(
    undos.filter(({ after }) => !after),
    columns,
  );
  const taken = byValues(
    undos.filter(({ before }) => !before),
    columns,
  );
  return [...taken].flatMap(([value, created]) => {
    const deleted = freed.get(value);
    return deleted ? [{ created, deleted }] : [];
  });
}

/** Rows that only came or only went, by what they held in `columns`. */
function byValues(undos: readonly Undo[], columns: readonly Column[]): Map<string, Undo> {
  return new Map(
    undos.flatMap((undo) => {
      const cells = columns.map((column) => (undo.before ?? undo.after)?.get(column));
      return isComplete(cells) ? [[mapKeyOf(columns, cells), undo]] : [];
    }),
  );
}

/** Points the children that keep their values at whichever row is to hold those values. */
export async function handOverChildren(work: Work, plan: Plan): Promise<void> {
  const handovers = [...groupBy([...plan.steps.values()], ({ row }) => row.entity)].flatMap(
    ([entity, steps]) => entity.referencedBy.map((key) => ({ key, heirs: heirsAmong(steps, key) })),
  );
  for (const { key, heirs } of handovers) {
    if (heirs.size === 0 || key.child.primaryKey.length === 0) continue;
    await fetchChildren(work.store, key, [...heirs.keys()], "write");
    for (const [former, heir] of heirs) {
      for (const child of childrenOf(work.store, former, key)) {
        const planned = plan.steps.get(child);
        if (planned?.state === "deleted" || planned?.changes(key.columns)) continue;
        plan.step(child, true).adopt(key, heir);
      }
    }
  }
}

/** For each row that gives up the values which the foreign key refers to, the row that takes them. */
function heirsAmong(steps: readonly Step[], { referenced }: ForeignKey): Map<Row, Row> {
  const moving = steps.filter(
    (step) => step.state === "deleted" || !step.row.stored || step.changes(referenced),
  );
  const takers = new Map(
    moving
      .filter(({ state }) => state !== "deleted")
      .map(({ row, values }) => [mapKeyOf(referenced, pick(values, referenced)), row]),
  );
  return new Map(
    moving.flatMap(({ row }) => {
      const cells = row.storedValues(referenced);
      const heir = isComplete(cells) ? takers.get(mapKeyOf(referenced, cells)) : undefined;
      return heir ? [[row, heir]] : [];
    }),
  );
}
