import type { RawRow, Statement } from "../../database/connection";
import { RelataError } from "../../errors/errors";
import type { Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { updateRows } from "../../sql/writes/rows";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import type { Store } from "../../unit-of-work/store/store";
import { isDerived, type Reversal, type Undo } from "./undos";

// History does not see other programs, so a revert compares each row with what the revision left. A difference may
// be somebody's work, which must not be overwritten. It may also be a stamp: `updated_at` moves on with every write,
// even one that has been undone since. Stamps are told apart by what they do, and not by their names.

/** The later changes to a row that can have left stamps, oldest first: those undone since, and those of triggers. */
export type LaterStamps = (undo: Undo, column: Column) => Promise<readonly NetChange[]>;

export function columnsMovedOn({ before, after }: Undo, row: Row): Column[] {
  return [...(after ?? [])]
    .filter(
      ([column, value]) =>
        !isDerived(column) && before?.get(column) !== value && row.values[column.index] !== value,
    )
    .map(([column]) => column);
}

/** Refuses unless each column that has moved on holds a stamp. */
export async function refuseOutsideWrites(
  store: Store,
  reversals: readonly Reversal[],
  laterStamps: LaterStamps,
): Promise<void> {
  const unexplained = await Promise.all(
    reversals
      .filter(({ movedOn }) => movedOn.length > 0)
      .map(async (reversal) => {
        const later = await Promise.all(reversal.movedOn.map((column) => laterStamps(reversal.undo, column)));
        const movedOn = reversal.movedOn.filter((column, n) => !leadsToValue(later[n], reversal, column));
        return movedOn.length > 0 ? [{ ...reversal, movedOn }] : [];
      }),
  );

  const shapeOf = ({ row, movedOn }: Reversal): string =>
    `${row.entity.name} ${movedOn.map(({ index }) => index).join()}`;
  for (const group of groupBy(unexplained.flat(), shapeOf).values()) {
    if (!(await areStamps(store, group))) throw changedOutside(group[0].row.entity);
  }
}

/** Whether the changes go from what the revision left to what the row holds, with no unrecorded step between. */
function leadsToValue(changes: readonly NetChange[], { undo, row }: Reversal, column: Column): boolean {
  let value = undo.after?.get(column);
  for (const { before, after } of changes) {
    if (before?.has(column) && before.get(column) !== value && after?.get(column) !== value) return false;
    if (after?.has(column)) value = after.get(column);
  }
  return value === row.values[column.index];
}

/** History has only the part of the row that the view showed, and the row may have left it without being deleted. */
export function refuseReturnToView({ undo: { entity, after } }: Reversal): void {
  if (!after && entity.storage !== "table") throw cannotRevert(`${aRowOf(entity)} has left its view`);
}

/** Tries to write what the revision left. A stamp gives way to a new one; anything else stays as it is written. */
async function areStamps({ connection }: Store, reversals: readonly Reversal[]): Promise<boolean> {
  const [
    {
      row: { entity },
      movedOn: columns,
    },
  ] = reversals;
  if (!entity.sideEffects.update || !entity.privileges.update || columns.some(({ generated }) => generated)) {
    return false;
  }
  const left = reversals.map(({ undo }) => columns.map((column) => undo.after?.get(column) ?? null));
  const tuples = reversals.map(({ row }, n) => [...row.storedValues(entity.primaryKey), ...left[n]]);
  const [, written] = await Promise.all(
    [BEGIN_TRIAL, updateRows({ entity, columns, tuples, advance: false }), ...END_TRIAL].map((statement) =>
      connection.query(statement),
    ),
  );
  const isRestamped = (raw: RawRow): boolean =>
    columns.every(({ index }, n) => raw[index] !== left[Number(raw.at(-1)) - 1][n]);
  return written.length === reversals.length && written.every(isRestamped);
}

const BEGIN_TRIAL: Statement = { text: "SAVEPOINT trial", values: [] };
const END_TRIAL: Statement[] = ["ROLLBACK TO trial", "RELEASE trial"].map((text) => ({ text, values: [] }));

export function changedOutside(entity: Entity): RelataError {
  return cannotRevert(`${aRowOf(entity)} has since been changed outside the server`);
}

export function aRowOf({ name, hidden }: Entity): string {
  return hidden ? "A row" : `A row of ${name}`;
}

export function cannotRevert(reason: string): RelataError {
  return new RelataError(
    "CONFLICT",
    `${reason}, so the revision cannot be reverted. Read its changes, and undo them with ordinary mutations.`,
  );
}
