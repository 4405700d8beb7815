import { type Cell, type Row, sameCell } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import type { SideEffects } from "../../model/write-graph";
import { submit } from "../../unit-of-work/edits/editor";
import type { Session } from "../../unit-of-work/session";
import { triggersMay } from "../../unit-of-work/state/row-write";
import type { State } from "../../unit-of-work/state/state";
import { refresh } from "../../unit-of-work/store/stale-rows";
import { aRowOf, cannotRevert, type LaterStamps, refuseOutsideWrites } from "./outside-writes";
import { findParents } from "./parents";
import { isDerived, type Reversal } from "./undos";

// Triggers run for a revert as for any write. Putting back a bill with its total of 15, and then its lines, has a
// trigger count them again: 30. So the revert is written at once, and what the tables then hold is compared with what
// was recorded. A difference is written once more, and what the database still insists on is a stamp.

/** Correcting a line can disturb its bill, and correcting that the customer's balance. */
const MAX_CORRECTIONS = 3;

/** The values that a row is to hold again. */
interface Goal extends Reversal {
  readonly values: ReadonlyMap<Column, Raw>;
  /** The edit sets all of them. */
  readonly isWritten: boolean;
}

/** Writes the revert's pending edit, and sees to it that its rows end up as recorded. */
export async function restoreRecordedValues(
  session: Session,
  reversals: readonly Reversal[],
  effects: ReadonlySet<SideEffects>,
  laterStamps: LaterStamps,
): Promise<void> {
  const { state, store } = session.work;
  const staying = reversals.filter(({ undo }) => undo.before);
  const planned = staying.map(({ row }) => row.values);
  await session.runHooksAndDecideOrphans(false);
  const goals = staying
    .map((reversal, n) => goalOf(reversal, planned[n]))
    .filter(({ row }) => row.state === "live");
  const rows = goals.map(({ row }) => row);

  const start = state.journal.mark();
  const earlierLosses = new Set(state.tablesWithLosses);
  // As for a last field, so that deferred triggers have had their say too.
  await session.flush(true);
  refuseLosses(state, earlierLosses, reversals);
  await refresh(store, rows);
  goals.forEach(refuseIfGone);
  await refuseOutsideWrites(store, goals.map(withoutRestamped), laterStamps);

  // A row that comes back has with it the rows that it had then, and not those that a trigger gives a new one.
  let extra = state.journal
    .between(start)
    .rows.filter(({ row, stored }) => !stored && !row.isNew && row.entity.privileges.delete)
    .map(({ row }) => row);
  // The row's own BEFORE trigger has already had its say on a column that an update wrote.
  let due = goals.filter(
    ({ found, row, isWritten }) => !found || !isWritten || triggersMay(effects, "update", row.entity),
  );
  for (let round = 0; round < MAX_CORRECTIONS; round++) {
    const wrong = due.filter((goal) => correctionsFor(goal).length > 0);
    if (wrong.length === 0 && extra.length === 0) break;
    await correct(session, wrong, extra);
    await refresh(store, rows);
    const setOff = [
      ...wrong.map(({ row }) => row.entity.sideEffects.rekey),
      ...extra.map(({ entity }) => entity.sideEffects.delete),
    ].filter((each) => each !== undefined);
    due = goals.filter(({ row }) => triggersMay(setOff, "update", row.entity));
    extra = [];
  }
  goals.forEach(refuseIfKeptBack);
}

/** What a hook has made of a column is the hook's decision. */
function goalOf(reversal: Reversal, planned: readonly Cell[]): Goal {
  const { undo, row, movedOn } = reversal;
  const values = [...(undo.before ?? [])].filter(
    ([column, value]) =>
      !isDerived(column) &&
      !movedOn.includes(column) &&
      value !== undo.after?.get(column) &&
      sameCell(row.values[column.index], planned[column.index]),
  );
  const isWritten = values.every(([column, value]) => planned[column.index] === value);
  return { ...reversal, values: new Map(values), isWritten };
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

function correctionsFor({ row, values }: Goal): [Column, Raw][] {
  if (!row.stored || !row.entity.privileges.update) return [];
  return [...values].filter(([column, value]) => !column.generated && row.values[column.index] !== value);
}

async function correct(session: Session, goals: readonly Goal[], extra: readonly Row[]): Promise<void> {
  const { work } = session;
  await submit(
    { ...session.editor, byCaller: false },
    {
      cause: { operation: "revert" },
      isRevert: true,
      async plan(plan) {
        for (const row of extra) if (row.stored) plan.step(row).state = "deleted";
        for (const goal of goals) {
          for (const [column, value] of correctionsFor(goal)) plan.step(goal.row).set(column, value);
        }
        await findParents(work, plan);
      },
    },
  );
  await session.flush(true);
}

/** No stamp is a part of a key, or holds on to a value that the operation itself had written. */
function refuseIfKeptBack({ undo, row, found, values }: Goal): void {
  const { primaryKey } = row.entity;
  for (const [column, value] of values) {
    const now = row.stored?.[column.index];
    if (now === value) continue;
    const wasWritten = undo.automatic?.includes(column) === false;
    if (!row.stored || primaryKey.includes(column) || (wasWritten && now === found?.[column.index])) {
      throw cannotRevert(`${aRowOf(row.entity)} is kept by a trigger from holding its recorded values`);
    }
  }
}
