import type { Row } from "../../loading/row";
import type { SideEffects } from "../../model/write-graph";
import { submit } from "../../unit-of-work/edits/editor";
import type { Session } from "../../unit-of-work/session";
import type { Mark } from "../../unit-of-work/state/journal";
import { triggersMay } from "../../unit-of-work/state/row-write";
import type { State } from "../../unit-of-work/state/state";
import { refresh } from "../../unit-of-work/store/stale-rows";
import { type Correction, findCorrections, type Goal, goalOf, isLink } from "./goals";
import type { LaterWrites } from "./later-writes";
import { placeMembers, takenFromLists } from "./list-places";
import { aRowOf, cannotRevert, refuseOutsideWrites } from "./outside-writes";
import { findParents } from "./parents";
import type { Reversal } from "./undos";

// Triggers run for a revert as for any write. Putting back a bill with its total of 15, and then its lines, has a
// trigger count them again: 30. So the revert is written at once, and what the tables then hold is compared with what
// was recorded. A difference is written once more, and what the database still insists on is a stamp.

/** Correcting a line can disturb its bill, and correcting that the customer's balance. */
const MAX_CORRECTIONS = 3;

/** Writes the revert's pending edit, and sees to it that its rows end up as recorded. */
export async function restoreRecordedValues(
  session: Session,
  reversals: readonly Reversal[],
  effects: ReadonlySet<SideEffects>,
  later: LaterWrites,
): Promise<void> {
  const { state, store } = session.work;
  const staying = reversals.filter(({ undo }) => undo.before);
  const planned = staying.map(({ row }) => row.values);
  await session.runHooksAndDecideOrphans(false);
  const goals = staying
    .map((reversal, n) => goalOf(reversal, planned[n], effects))
    .filter(({ row }) => row.state === "live");
  const rows = goals.map(({ row }) => row);

  const start = state.journal.mark();
  const earlierLosses = new Set(state.tablesWithLosses);
  // As for a last field, so that deferred triggers have had their say too.
  await session.flush(true);
  refuseLosses(state, earlierLosses, reversals);
  await refresh(store, rows);
  goals.forEach(refuseIfGone);
  await refuseOutsideWrites(store, goals.map(withoutRestamped), later);

  // A row that comes back has with it the rows that it had then, and not those that a trigger gives a new one.
  let extra = state.journal
    .between(start)
    .rows.filter(({ row, stored }) => !stored && !row.isNew && row.entity.privileges.delete)
    .map(({ row }) => row);
  for (let round = 0; round < MAX_CORRECTIONS; round++) {
    const corrections = await findCorrections(store.connection, goals, later);
    if (corrections.length === 0 && extra.length === 0) break;
    await correct(session, corrections, extra, start);
    await refresh(store, rows);
    noteStamps(corrections, extra);
    extra = [];
  }
  goals.forEach(refuseIfKeptBack);
}

/** Rows that triggers make, such as a new account's statistics, go with the row that they were made for. */
function refuseLosses(
  { tablesWithLosses }: State,
  earlier: ReadonlySet<number>,
  reversals: readonly Reversal[],
): void {
  const all = [...new Set(reversals.map(({ row }) => row.entity))].flatMap(({ sideEffects }) =>
    Object.values(sideEffects),
  );
  const isTriggers = (oid: number): boolean => all.some(({ triggerWrites }) => triggerWrites.insert.has(oid));

  if ([...tablesWithLosses].some((oid) => !earlier.has(oid) && !isTriggers(oid))) {
    throw cannotRevert("Rows that history does not have would be deleted or unlinked by the database");
  }
}

function refuseIfGone({ row }: Goal): void {
  if (!row.stored) throw cannotRevert(`${aRowOf(row.entity)} is deleted by a trigger as it is put back`);
}

/** A column that had moved on was left alone. If it has changed all the same, it is a stamp or a counter. */
function withoutRestamped({ undo, row, found, movedOn }: Goal): Reversal {
  return { undo, row, found, movedOn: movedOn.filter(({ index }) => row.values[index] === found?.[index]) };
}

async function correct(
  session: Session,
  corrections: readonly Correction[],
  extra: readonly Row[],
  start: Mark,
): Promise<void> {
  const { work } = session;
  await submit(
    { ...session.editor, byCaller: false },
    {
      cause: { operation: "revert" },
      isRevert: true,
      async plan(plan) {
        for (const row of extra) if (row.stored) plan.step(row).state = "deleted";
        for (const { row, values } of corrections) {
          for (const [column, value] of values) plan.step(row).set(column, value);
        }
        await findParents(work, plan);
        await placeMembers(work, plan, takenFromLists(work, plan, start));
      },
    },
  );
  await session.flush(true);
}

/** A value that was just written and did not stay is a stamp, unless another row's trigger may have replaced it. */
function noteStamps(corrections: readonly Correction[], extra: readonly Row[]): void {
  const setOff = new Set([
    ...corrections.flatMap(({ row }) => row.entity.sideEffects.rekey ?? []),
    ...extra.flatMap(({ entity }) => entity.sideEffects.delete ?? []),
  ]);
  for (const { goal, row, values } of corrections) {
    if (triggersMay(setOff, "update", row.entity)) continue;
    for (const [column, value] of values) if (row.values[column.index] !== value) goal.stamps.add(column);
  }
}

/** No stamp is a part of a key. Of what the operation itself wrote, none is a link, or holds on to the written value. */
function refuseIfKeptBack({ undo, row, found, recorded }: Goal): void {
  const { primaryKey } = row.entity;
  for (const [column, value] of recorded) {
    const now = row.stored?.[column.index];
    if (now === value) continue;
    const wasWritten = undo.automatic?.includes(column) === false;
    const isKeptBack = wasWritten && (isLink(column) || now === found?.[column.index]);
    if (!row.stored || primaryKey.includes(column) || isKeptBack) {
      throw cannotRevert(`${aRowOf(row.entity)} is kept by a trigger from holding its recorded values`);
    }
  }
}
