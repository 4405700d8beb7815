import type { ColumnType, Raw } from "../../model/column";
import { ExactNumber, parseJson } from "./exact-json";
import { elementOf, parseArray } from "./array-text";
import { compareNumbers, normalNumber } from "./decimal";
import { decodeTemporal, instantOf } from "./temporal";
import { trimTrailing } from "./trim";

/** One text for all the values that the type's `=` holds to be equal. */
export function normalValue(type: ColumnType, raw: string): string {
  switch (type.kind) {
    case "String": {
      const text = type.name === "bpchar" ? trimTrailing(raw, " ") : raw;
      return type.caseInsensitive ? text.toLowerCase() : text;
    }
    case "Decimal":
      return normalNumber(raw);
    case "Float":
      return String(type.name === "float4" ? Math.fround(Number(raw)) : Number(raw));
    case "DateTime":
      return decodeTemporal(type.kind, raw);
    case "JSON":
      return type.name === "jsonb" ? normalJson(parseJson(raw)) : raw;
    case "List":
      return JSON.stringify(parseArray(type, raw, (element) => normalValue(elementOf(type), element)));
    default:
      return raw;
  }
}

/** Whether each value has only one text, so that equal texts are all there is to equality. */
export function hasExactText(type: ColumnType): boolean {
  if (type.kind === "String") {
    return !type.caseInsensitive && (type.name === "text" || type.name === "varchar");
  }
  return ["Int", "BigInt", "UUID", "Enum", "Boolean", "Date", "Bytes"].includes(type.kind);
}

/** Ascending, with nulls last. Text is compared by code unit, since only PostgreSQL knows its collation. */
export function compareValues(type: ColumnType, a: Raw, b: Raw): number {
  if (a === b) return 0;
  if (a === null || b === null) return a === null ? 1 : -1;
  switch (type.kind) {
    case "Int":
      return Number(a) - Number(b);
    case "BigInt":
      return compare(BigInt(a), BigInt(b));
    case "Float":
    case "Decimal":
      return compareNumbers(a, b);
    case "Date":
    case "DateTime":
    case "LocalDateTime":
      return compare(instantOf(a), instantOf(b));
    case "Enum": {
      const labels = type.enum.values.map(({ label }) => label);
      return labels.indexOf(a) - labels.indexOf(b);
    }
    default:
      return compare(normalValue(type, a), normalValue(type, b));
  }
}

function compare<T extends string | number | bigint>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

function normalJson(value: unknown): string {
  if (value instanceof ExactNumber) return normalNumber(value.text);
  if (Array.isArray(value)) return `[${value.map(normalJson).join()}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const entries = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}:${normalJson(inner)}`);
  return `{${entries.sort().join()}}`;
}
