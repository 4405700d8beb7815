import { isDeepStrictEqual } from "node:util";
import type { FieldState, Inspection, RowState, UntypedRow } from "../../api/unit-of-work";
import type { Row } from "../../loading/row";
import { propertyOf, readProperty } from "../../loading/row-object";

export function inspectObject(object: object, row: Row | undefined): Inspection<UntypedRow> {
  if (!row) {
    const fields = Object.entries(object).map(([name, value]): [string, FieldState] => [
      name,
      fieldState(undefined, value),
    ]);
    return { state: "transient", fields: Object.fromEntries(fields) };
  }
  const original = row.isNew ? undefined : (row.original ?? row.stored);
  const fields: Record<string, FieldState> = {};
  for (const column of row.entity.columns) {
    const state = fieldState(propertyOf(column, original?.[column.index]), readProperty(object, column));
    fields[column.name] = state;
    if (column.property?.path.length === 1) fields[column.property.path[0]] = state;
  }
  return { state: stateOf(row), fields };
}

function fieldState(old: unknown, now: unknown): FieldState {
  return { old, new: now, changed: !isDeepStrictEqual(old, now) };
}

function stateOf(row: Row): RowState {
  if (row.state !== "draft" && !row.visible) return "deleted";
  return row.stored ? "persistent" : "pending";
}
