import { isDate, isUint8Array } from "node:util/types";
import type { ColumnType, EnumType } from "../../model/column-facts";
import { elementOf, formatArray } from "./array-text";
import { BadValue } from "./bad-value";
import { encodeDecimal, isNumeral } from "./decimal";
import { ExactNumber, stringifyJson } from "./exact-json";
import { isLocalTime, localToUtc } from "./local-time";
import { encodeTemporal } from "./temporal";
import { trimTrailing } from "./trim";

/** A stored value must fit the column's length and is rounded to its scale. An operand is only compared. */
export type Use = "stored" | "operand";

const INT8_RANGE = [-(2n ** 63n), 2n ** 63n - 1n] as const;
const INTEGER_RANGES: Readonly<Record<string, readonly [bigint, bigint] | undefined>> = {
  int2: [-32_768n, 32_767n],
  int4: [-2_147_483_648n, 2_147_483_647n],
  oid: [0n, 4_294_967_295n],
};

/** From the scalar form, or a class's property, to PostgreSQL's text. Throws `BadValue`. */
export function encodeValue(type: ColumnType, value: unknown, use: Use): string {
  const sized = use === "stored";
  switch (type.kind) {
    case "Int":
    case "BigInt":
      return encodeInteger(type.name, value);
    case "Float":
      return encodeFloat(type.name, value);
    case "Decimal":
      return encodeDecimal(numeralOf(value), sized ? type : {});
    case "Boolean":
      if (typeof value !== "boolean") throw new BadValue("must be true or false");
      return value ? "t" : "f";
    case "String":
      return sized ? fitText(encodeText(value), type.name, type.length) : encodeText(value);
    case "Text":
      return encodeText(value);
    case "UUID":
      return encodeUuid(value);
    case "JSON":
      return encodeJson(value);
    case "Date":
    case "DateTime":
    case "LocalDateTime": {
      const moment = isLocalTime(type) && isDate(value) ? localToUtc(value) : value;
      const text = encodeTemporal(type.kind, moment, sized ? type.precision : undefined);
      // Under the `utc` rule a DateTime goes into a column that stores no offset.
      return type.name === "timestamp" ? text.replace("+00", "") : text;
    }
    case "Bytes":
      return encodeBytes(value);
    case "Enum":
      return encodeEnum(type.enum, value);
    case "List":
      return formatArray(type, value, (element) => encodeValue(elementOf(type), element, use));
  }
}

export function encodeText(value: unknown): string {
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  if (typeof value !== "string") throw new BadValue("must be a string");
  if (value.includes("\0")) throw new BadValue("cannot hold a NUL character");
  if (/\p{Surrogate}/u.test(value)) throw new BadValue("cannot hold half of a UTF-16 surrogate pair");
  return value;
}

/** Empty for anything that is neither a number nor a string. */
function numeralOf(value: unknown): string {
  const numeric = typeof value === "number" || typeof value === "bigint" || value instanceof ExactNumber;
  return numeric || typeof value === "string" ? String(value) : "";
}

function encodeInteger(typeName: string, value: unknown): string {
  // Most values are ids, which need no BigInt to be judged.
  const surelyFitting = typeName === "int2" ? 0x7fff : 0x7fffffff;
  if (typeof value === "number" && value === (value & surelyFitting)) return String(value);
  const [min, max] = INTEGER_RANGES[typeName] ?? INT8_RANGE;
  const text = numeralOf(value);
  const integer = /^[+-]?\d{1,40}$/.test(text) ? BigInt(text) : undefined;
  if (integer === undefined || integer < min || integer > max) {
    throw new BadValue(`must be a whole number from ${min} to ${max}`);
  }
  if (typeof value === "number" && !Number.isSafeInteger(value)) {
    throw new BadValue("is too large to be exact as a number: send it as a string");
  }
  return String(integer);
}

function encodeFloat(typeName: string, value: unknown): string {
  const text = numeralOf(value);
  if (!isNumeral(text)) throw new BadValue("must be a number");
  const number = Number(value);
  const stored = typeName === "float4" ? Math.fround(number) : number;
  const overflows = !Number.isFinite(stored) && /\d/.test(text);
  if (overflows || (stored === 0 && number !== 0)) throw new BadValue(`is out of range for ${typeName}`);
  return Object.is(number, -0) ? "-0" : String(number);
}

/** PostgreSQL counts characters, drops spaces beyond the length, and pads `char(n)`. */
function fitText(text: string, typeName: string, length: number | undefined): string {
  if (typeName === "name" && Buffer.byteLength(text) > 63) throw new BadValue("is longer than 63 bytes");
  if (length === undefined || (text.length <= length && typeName !== "bpchar")) return text;
  const body = trimTrailing(text, " ");
  const room = body.length > 2 * length ? -1 : length - Array.from(body).length;
  if (room < 0) throw new BadValue(`is too long: it holds at most ${length} characters`);
  return body + " ".repeat(typeName === "bpchar" ? room : Math.min(room, text.length - body.length));
}

function encodeUuid(value: unknown): string {
  const groups = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/i;
  const match = typeof value === "string" ? groups.exec(value) : null;
  if (!match) throw new BadValue('must be a UUID, such as "123e4567-e89b-12d3-a456-426614174000"');
  return match.slice(1).join("-").toLowerCase();
}

function encodeJson(value: unknown): string {
  let text: unknown;
  try {
    text = stringifyJson(value);
  } catch (cause) {
    throw new BadValue("is nested too deeply, or holds something that JSON cannot", { cause });
  }
  if (typeof text !== "string") throw new BadValue("must be a JSON value");
  // A whole surrogate pair is never escaped. Escaped backslashes go first, so that none starts a match.
  if (text.includes("\\u") && /\\u(?:0000|d[89a-f])/.test(text.replaceAll("\\\\", ""))) {
    throw new BadValue("cannot hold a NUL character or half of a UTF-16 surrogate pair");
  }
  return text;
}

function encodeBytes(value: unknown): string {
  if (isUint8Array(value)) return `\\x${Buffer.from(value).toString("hex")}`;
  const digits = typeof value === "string" ? /^([\w+/-]*)={0,2}$/.exec(value)?.[1] : undefined;
  if (digits === undefined || digits.length % 4 === 1) throw new BadValue("must be base64 text");
  return `\\x${Buffer.from(digits, "base64").toString("hex")}`;
}

/** Rules and hooks may name a value either way; a label wins. */
function encodeEnum({ values }: EnumType, value: unknown): string {
  const text = typeof value === "number" ? String(value) : value;
  const found = values.find(({ label }) => label === text) ?? values.find(({ name }) => name === text);
  if (!found) throw new BadValue(`must be one of ${values.map(({ name }) => name).join(", ")}`);
  return found.label;
}
