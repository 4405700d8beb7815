import { RelataError } from "../../errors/errors";
import type { Row } from "../../loading/row";
import type { Column, Entity } from "../../model/model";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import type { Store } from "../../unit-of-work/store/store";
import type { LaterWrites } from "./later-writes";
import { findStamps, type Trial } from "./stamps";
import { isDerived, type Reversal, type Undo, wasSet } from "./undos";

// History does not see other programs, so a revert compares each row with what the revision left. A difference may
// be somebody's work, which must not be overwritten. It may also be a stamp: `updated_at` moves on with every write,
// even one that has been undone since.

export function columnsMovedOn(undo: Undo, row: Row): Column[] {
  return [...(undo.after ?? [])]
    .filter(
      ([column, value]) => !isDerived(column) && wasSet(undo, column) && row.values[column.index] !== value,
    )
    .map(([column]) => column);
}

/** Refuses unless each column that has moved on holds a stamp. */
export async function refuseOutsideWrites(
  store: Store,
  reversals: readonly Reversal[],
  later: LaterWrites,
): Promise<void> {
  const trials = await Promise.all(
    reversals
      .filter(({ movedOn }) => movedOn.length > 0)
      .map(async (reversal): Promise<Trial> => {
        const { undo, row, movedOn } = reversal;
        const stamps = await Promise.all(movedOn.map((column) => later.stampsIn(undo, column)));
        const unexplained = movedOn.filter((column, n) => !leadsToValue(stamps[n], reversal, column));
        return {
          row,
          values: new Map(unexplained.map((column) => [column, undo.after?.get(column) ?? null])),
        };
      }),
  );
  for (const [{ row, values }, stamps] of await findStamps(store.connection, trials)) {
    if (stamps.length < values.size) throw changedOutside(row.entity);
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
