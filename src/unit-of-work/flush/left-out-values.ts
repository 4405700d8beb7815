import type { Cell, Row } from "../../loading/row";
import { blankObject, readProperty } from "../../loading/row-object";
import { memoize } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { fromLeftOut, fromProperty } from "../../sql/values/codecs";
import { keysThrough } from "../edits/step";

const filledByClass = memoize((entity: Entity): readonly Column[] =>
  entity.columns.filter(
    (column) =>
      (column.property?.transformer ?? column.property?.initialised) &&
      !(column.generated ?? column.managed ?? (column.sequential || column.updateOnly)) &&
      keysThrough(column).length === 0,
  ),
);

/**
 * Fills the columns of a new row that nobody gave, as TypeORM would: from the constructor, or else with what the
 * transformer makes of `undefined`. It comes last, so that hooks and listeners still see what was left out.
 */
export function fillLeftOut(row: Row, values: Cell[]): void {
  for (const column of filledByClass(row.entity)) {
    const lacksColumn = row.subtype && column.subtypes?.includes(row.subtype) === false;
    if (values[column.index] !== undefined || lacksColumn) continue;
    // Other rows had their constructor run when they were added, but not a junction's row that a link made.
    const initial = column.property?.initialised ? readProperty(blankObject(row), column) : undefined;
    values[column.index] = initial === undefined ? fromLeftOut(column) : fromProperty(column, initial);
  }
}
