import type { Column } from "../../model/model";
import type { GroupKey } from "./aggregation";

/** The types for which every PostgreSQL has `min` and `max`. It lacks them for `uuid`, ranges and others. */
const HAS_MIN_AND_MAX = /^(int[248]|float[48]|numeric|text|varchar|bpchar|date|timestamp|timestamptz)$/;

/** The aggregate function for a measure of `value`. */
export function measureOf(kind: "sum" | "avg" | "min" | "max", { type }: Column, value: string): string {
  if (kind === "sum" || kind === "avg") {
    // A sum of `real` would keep only six digits. Through text, 0.1 stays the 0.1 that clients see.
    return `${kind}(${type.name === "float4" ? `${value}::text::float8` : value})`;
  }
  if (type.kind === "Boolean") return `${kind === "min" ? "bool_and" : "bool_or"}(${value})`;
  if (type.kind !== "Text" && HAS_MIN_AND_MAX.test(type.name)) return `${kind}(${value})`;
  return `percentile_disc(${kind === "min" ? 0 : 1}) WITHIN GROUP (ORDER BY ${value})`;
}

/** The start of the unit that `value` lies in, in the column's own type. Only an instant has a time zone. */
export function groupKeyOf({ column, unit }: GroupKey, value: string, zone: () => string): string {
  if (!unit) return value;
  const { kind, name } = column.type;
  if (kind === "Date") return `date_trunc('${unit}', ${value}::timestamp)::date`;
  if (kind === "LocalDateTime") return `date_trunc('${unit}', ${value})`;
  if (name === "timestamptz") return `date_trunc('${unit}', ${value}, ${zone()})`;
  return `date_trunc('${unit}', ${value} AT TIME ZONE 'UTC', ${zone()}) AT TIME ZONE 'UTC'`;
}
