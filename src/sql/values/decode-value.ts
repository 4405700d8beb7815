import type { ColumnType } from "../../model/column-facts";
import { elementOf, parseArray } from "./array-text";
import { parseJson } from "./exact-json";
import { isLocalTime, utcToLocal } from "./local-time";
import { decodeTemporal } from "./temporal";

/** From PostgreSQL's text to the scalar form. */
export function decodeValue(type: ColumnType, raw: string): unknown {
  switch (type.kind) {
    case "Int":
    case "Float":
      return Number(raw);
    case "Boolean":
      return raw === "t";
    case "JSON":
      return parseJson(raw);
    case "Date":
    case "DateTime":
    case "LocalDateTime":
      return decodeTemporal(type.kind, raw);
    case "Bytes":
      return bytesOf(raw).toString("base64");
    case "List":
      return parseArray(type, raw, (element) => decodeValue(elementOf(type), element));
    default:
      return raw;
  }
}

/** From PostgreSQL's text to what TypeORM puts in a class's property, before any transformer. */
export function hydrateValue(type: ColumnType, raw: string): unknown {
  switch (type.kind) {
    case "DateTime":
    case "LocalDateTime": {
      const date = dateOf(raw);
      if (!date) return decodeValue(type, raw);
      return isLocalTime(type) ? utcToLocal(date) : date;
    }
    case "Bytes":
      return bytesOf(raw);
    case "List":
      return parseArray(type, raw, (element) => hydrateValue(elementOf(type), element));
    default:
      return decodeValue(type, raw);
  }
}

/** As `decodeValue`, for a JSON document: an enum is its GraphQL name, and `NaN` is a string. */
export function jsonValue(type: ColumnType, raw: string): unknown {
  switch (type.kind) {
    case "Enum":
      return type.enum.values.find(({ label }) => label === raw)?.name ?? raw;
    case "Float":
      return Number.isFinite(Number(raw)) ? Number(raw) : raw;
    case "List":
      return parseArray(type, raw, (element) => jsonValue(elementOf(type), element));
    default:
      return decodeValue(type, raw);
  }
}

function bytesOf(raw: string): Buffer {
  return Buffer.from(raw.slice("\\x".length), "hex");
}

/** A time with no zone is read as UTC. `Date` cannot hold `infinity` or the very last years. */
function dateOf(raw: string): Date | undefined {
  const date = new Date(decodeTemporal("DateTime", raw));
  return Number.isNaN(date.getTime()) ? undefined : date;
}
