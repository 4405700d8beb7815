import type { Raw } from "./column-facts";
import type { Entity } from "./model";

// A soft-deleted row is marked by a time, which is null while it lives, or by a flag. Only this file, the
// condition in sql/filters/ and the unit of work's deletion marks know which.

/** Whether a value of the entity's `softDelete` column marks its row as deleted. A null never does. */
export function marksDeleted({ deletedFlag }: Entity, value: unknown): boolean {
  return deletedFlag ? value === deletedFlag : value !== null && value !== undefined;
}

/** `values` are a whole row's. */
export function isSoftDeleted(entity: Entity, values: readonly unknown[]): boolean {
  return entity.softDelete !== undefined && marksDeleted(entity, values[entity.softDelete.index]);
}

/** What the `softDelete` column of a new or restored row holds. */
export function liveMark({ deletedFlag }: Entity): Raw {
  if (!deletedFlag) return null;
  return deletedFlag === "t" ? "f" : "t";
}
