import { isDeepStrictEqual } from "node:util";
import type { Row } from "../../loading/row";
import { blankObject, propertyOf, readProperty, writeProperty } from "../../loading/row-object";
import type { Column, Raw } from "../../model/column";
import { isToOne, relationNamed } from "../../model/lookups";
import { writableValue } from "./parse-values";

/** What users' code has assigned straight to a row's object, and not yet been saved. */
export function assignedValues(row: Row): Map<Column, Raw> {
  const columns = new Map<Column, Raw>();
  for (const column of row.object && row.visible ? row.entity.columns : []) {
    const value = readProperty(row.object ?? {}, column);
    if (value === undefined || isDeepStrictEqual(value, propertyOf(column, row.values[column.index])))
      continue;
    columns.set(column, writableValue(column, value));
  }
  return columns;
}

/** An update has the last word over earlier assignments, even where it gives the value that the row holds. */
export function dropAssignments({ object, values }: Row, columns: Iterable<Column>): void {
  if (!object) return;
  for (const column of columns) writeProperty(object, column, propertyOf(column, values[column.index]));
}

/** `project.tasks = []` saves nothing, which must not pass in silence. A new object may bring relations along. */
export function refuseAssignedRelations(row: Row): void {
  const { entity, object } = row;
  if (!object || row.isNew) return;
  for (const [name, value] of Object.entries(object)) {
    const relation = value === undefined ? undefined : relationNamed(entity, name);
    if (!relation || entity.columns.some((column) => (column.property?.path[0] ?? column.name) === name))
      continue;
    if (isDeepStrictEqual(value, Reflect.get(blankObject(row), name))) continue;
    throw new TypeError(
      `${relation.label} cannot be assigned to. Use uow.${isToOne(relation) ? "reference" : "collection"} or uow.update.`,
    );
  }
}
