import { isDeepStrictEqual } from "node:util";
import type { Row } from "../../loading/row";
import { blankObject, propertyOf, readProperty, relationsOn, writeProperty } from "../../loading/row-object";
import type { Raw } from "../../model/column-facts";
import { isToOne } from "../../model/lookups";
import type { Column } from "../../model/model";
import { fromProperty } from "../../sql/values/codecs";

/** What users' code has assigned straight to a row's object, and not yet been saved. */
export function assignedValues(row: Row): Map<Column, Raw> {
  const columns = new Map<Column, Raw>();
  for (const column of row.object && row.state === "live" ? row.entity.columns : []) {
    const value = readProperty(row.object ?? {}, column);
    if (value === undefined || isDeepStrictEqual(value, propertyOf(column, row.values[column.index]))) {
      continue;
    }
    columns.set(column, writableValue(column, value));
  }
  return columns;
}

/** An update has the last word over earlier assignments, even where it gives the value that the row holds. */
export function dropAssignments({ object, values }: Row, columns: Iterable<Column>): void {
  if (!object) return;
  for (const column of columns) writeProperty(object, column, propertyOf(column, values[column.index]));
}

/** `project.tasks = []` saves nothing, which must not pass in silence. */
export function refuseAssignedRelations(row: Row): void {
  const { entity, object, broughtAlong } = row;
  if (!object) return;
  for (const [relation, value] of relationsOn(entity, object)) {
    const unchanged = broughtAlong?.has(relation)
      ? sameItems(value, broughtAlong.get(relation))
      : isDeepStrictEqual(value, Reflect.get(blankObject(row), relation.property));
    if (unchanged) continue;
    throw new TypeError(
      `${relation.label} cannot be assigned to. Use uow.${isToOne(relation) ? "reference" : "collection"} or uow.update.`,
    );
  }
}

function sameItems(a: unknown, b: unknown): boolean {
  if (!Array.isArray(a) || !Array.isArray(b)) return a === b;
  return a.length === b.length && a.every((item, n) => item === b[n]);
}

export function writableValue(column: Column, value: unknown): Raw {
  if (isServerWritten(column)) {
    throw new TypeError(`${column.entity.name}.${column.name} is written by the server, and cannot be set.`);
  }
  return fromProperty(column, value);
}

export function isServerWritten({ generated, managed }: Column): boolean {
  return generated !== undefined || ["position", "total", "softDelete", "path"].includes(managed ?? "");
}
