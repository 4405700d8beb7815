import type { Cell } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { groupBy } from "../../model/maps";
import type { Column } from "../../model/model";
import { selectValues } from "../../sql/large-values";
import type { Equality } from "../state/equality";
import { declinedByDatabase } from "../state/refusals";
import type { Store } from "../store/store";
import { resolved, type Write } from "./write";

export interface MissedWrite extends Write {
  /** The primary key that the row was stored under. */
  readonly key: readonly Raw[];
}

/**
 * A write can miss a row that the operation has locked. That is harmless where a trigger skipped an update that
 * changes nothing, or has deleted the row already. Otherwise the database has declined it.
 */
export async function checkMissedWrites(store: Store, missed: readonly MissedWrite[]): Promise<void> {
  const { equality, rows } = store.state;
  for (const [entity, writes] of groupBy(missed, ({ row }) => row.entity)) {
    const found = await store.connection.query(
      selectValues(
        entity,
        entity.columns,
        writes.map(({ key }) => key),
      ),
    );
    const stored = new Map(found.map((raw) => [Number(raw.pop()) - 1, raw]));
    const isDone = ({ kind, columns, values }: Write, raw: readonly Raw[] | undefined): boolean => {
      if (kind === "delete" || !raw) return kind === "delete" && !raw;
      return columns.every((column) =>
        isSameValue(equality, column, resolved(values[column.index]), raw[column.index]),
      );
    };
    const declined = await store.compared(() => writes.find((write, n) => !isDone(write, stored.get(n))));
    if (declined) throw declinedByDatabase(entity, declined.kind);
    writes.forEach(({ row }, n) => rows.written(row, stored.get(n)));
  }
}

/** Texts that a collation holds equal are still different values to store. */
function isSameValue(equality: Equality, column: Column, a: Cell, b: Cell): boolean {
  return column.type.kind === "String" && column.type.caseInsensitive
    ? a === b
    : equality.areEqual(column, a, b);
}
