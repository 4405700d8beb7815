import { includesAll } from "../../model/lists";
import type { Column, Entity, Model } from "../../model/model";

// History finds a row by its key. Where the database shows each tenant only their own rows, a key that no constraint
// holds may name one row for this tenant and another for the next, and a change does not say whose it was.

/** Whether a row that the database hides from the caller could have the key of one that it shows. */
export function mayRepeatUnseen(entity: Entity, { entities }: Model): boolean {
  if (!entity.isView && !entity.rowSecurity) return false;
  const key = namesOf(entity.primaryKey);
  // A view mostly keeps the names of its table's columns.
  const tables = entity.isView
    ? entities.filter(({ isView, oid = 0 }) => !isView && entity.storedIn.includes(oid))
    : [entity];
  return !tables.some(({ uniqueKeys }) =>
    uniqueKeys.some(({ byRule, columns }) => !byRule && includesAll(key, namesOf(columns))),
  );
}

function namesOf(columns: readonly Column[]): string[] {
  return columns.map(({ sqlName }) => sqlName);
}
