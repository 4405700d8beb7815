import type { Column, ForeignKey } from "../model/model";

// Parameters are numbered as they are added, so a condition may be dropped only if it has none.

export function allOf(conditions: readonly string[]): string {
  return conditions.filter((condition) => condition !== "TRUE").join(" AND ") || "TRUE";
}

export function anyOf(conditions: readonly string[]): string {
  return conditions.length === 0 ? "FALSE" : `(${conditions.join(" OR ")})`;
}

/** Unlike `NOT`, this holds where the condition is unknown because of a null. */
export function negated(condition: string): string {
  return `(${condition}) IS NOT TRUE`;
}

export function exists(from: string, conditions: readonly string[]): string {
  return `EXISTS (SELECT FROM ${from} WHERE ${allOf(conditions)})`;
}

/** Each child has a parent that the database role can see, so no condition is needed to be sure of it. */
export function alwaysHasParent({ enforced, columns, parent }: ForeignKey): boolean {
  return enforced && !parent.rowSecurity && columns.every((column) => !column.nullable);
}

/** PostgreSQL finds no operator for a domain over an enum. The cast costs nothing, and an index still serves. */
export function asBaseType({ type }: Column, value: string): string {
  return type.kind === "Enum" ? `${value}::${type.sql}` : value;
}
