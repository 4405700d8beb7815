import type { Row } from "../../loading/row";
import type { Column, Raw } from "../../model/column";
import { memoize, PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import { selectDefaults } from "../../sql/writes/lookups";
import type { Work } from "../work";
import type { Editor } from "./editor";
import { assign } from "./row-edits";
import { keysThrough } from "./step";

const keyColumnsWithDefault = memoize(({ columns }: Entity) =>
  columns.filter((column) => column.defaultSql && keysThrough(column).length > 0),
);

/** A foreign key's default makes a link like any other, so it is worked out here and not left to the insert. */
export async function linkDefaultParents(work: Work, editor: Editor): Promise<void> {
  const { pending } = work.state;
  const values = new PairMap<Row, Column, Raw>();
  for (const column of pending.entities().flatMap(keyColumnsWithDefault)) {
    const rows = pending
      .of(column.entity)
      .filter((row) => row.visible && row.values[column.index] === undefined);
    if (rows.length === 0) continue;
    const defaults = await work.store.connection.query(selectDefaults(column, rows.length));
    rows.forEach((row, n) => values.under(row).set(column, defaults[n][0]));
  }
  const assignments = [...values].map(([row, columns]) => ({ row, columns }));
  if (assignments.length > 0) await assign(work, editor, assignments, { operation: "create" });
}
