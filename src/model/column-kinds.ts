import type { ScalarKind } from "./column";

const KINDS = new Map<string, ScalarKind>([
  ["int2", "Int"],
  ["int4", "Int"],
  ["int8", "BigInt"],
  ["float4", "Float"],
  ["float8", "Float"],
  ["numeric", "Decimal"],
  ["bool", "Boolean"],
  ["text", "String"],
  ["varchar", "String"],
  ["bpchar", "String"],
  ["name", "String"],
  ["citext", "String"],
  ["uuid", "UUID"],
  ["json", "JSON"],
  ["jsonb", "JSON"],
  ["date", "Date"],
  ["timestamptz", "DateTime"],
  ["timestamp", "LocalDateTime"],
  ["bytea", "Bytes"],
]);

/** The scalar for a type's name in `pg_type`. */
export function kindOf(typeName: string): ScalarKind | "Text" {
  return KINDS.get(typeName) ?? "Text";
}
