import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import type { NetChange, StoredValues } from "../../unit-of-work/changes/net-change";

// A field with `history: false` is taken out of every change before that is stored. An update of nothing else is
// still a change of its row, so `_revision` moves on. But what would have to be put back is then unknown.

/** Begins what stands in for a value that capture withheld. PostgreSQL's text cannot hold it. */
export const WITHHELD = "\0";

/** In a captured row, the value of a column that was added since, or that was not looked up. */
export function isMissing(value: Raw | undefined): value is undefined {
  return value === undefined;
}

export function withoutWithheld(change: NetChange): NetChange {
  const withheld = withheldColumns(change);
  if (withheld.length === 0) return change;
  const rest = (values: StoredValues | undefined): StoredValues | undefined =>
    values && new Map([...values].filter(([column]) => !withheld.includes(column)));
  const automatic = change.automatic?.filter((column) => !withheld.includes(column));
  return { ...change, before: rest(change.before), after: rest(change.after), automatic };
}

/** Whether undoing the change would take a value that is not stored. */
export function needsWithheld(change: NetChange): boolean {
  const { before, after } = change;
  if (!before) return false;
  return withheldColumns(change).some((column) => {
    const value = before.get(column);
    if (column.generated === "computed") return false;
    if (after) {
      return (
        (change.kind === "UPDATE" || value !== after.get(column)) &&
        !column.onUpdate &&
        !column.managed &&
        !change.automatic?.includes(column)
      );
    }
    return value === null ? column.hasDefault : !isMissing(value);
  });
}

function withheldColumns({ before, after }: NetChange): Column[] {
  const isUnknown = (values: StoredValues | undefined, column: Column): boolean => {
    const value = values ? values.get(column) : null;
    return isMissing(value) || value?.[0] === WITHHELD;
  };
  const columns = [...((before ?? after)?.keys() ?? [])];
  return columns.filter((column) => !column.history || isUnknown(before, column) || isUnknown(after, column));
}
