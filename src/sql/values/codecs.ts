import { RelataError } from "../../errors/errors";
import { about } from "../../model/about";
import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { elementOf, fitDimensions } from "./array-text";
import { BadValue } from "./bad-value";
import { compareValues, hasExactText, normalValue } from "./compare-values";
import { decodeValue, hydrateValue, jsonValue } from "./decode-value";
import { encodeText, encodeValue, type Use } from "./encode-value";
import {
  clientTransformer,
  propertyOfScalar,
  scalarOfProperty,
  transformFrom,
  transformTo,
} from "./transformers";

// A value has three forms: raw, which is PostgreSQL's text; the scalar form, which clients see; and the
// property form, which row objects hold. Only an entity class makes the last two differ.

/** From raw to the scalar form. */
export function decode(column: Column, raw: Raw): unknown {
  const transformer = clientTransformer(column);
  if (transformer) return scalarOfProperty(column, transformFrom(transformer, column.type, raw));
  return raw === null ? null : decodeValue(column.type, raw);
}

/** As `decode`, for a GraphQL field, whose type allows less than the column's does. */
export function decodeForClient(column: Column, raw: Raw): unknown {
  const { type } = column;
  if (raw === null || clientTransformer(column)) return decode(column, raw);
  if (elementOf(type).kind === "Float" && /NaN|Infinity/.test(raw)) {
    const message = `${column.entity.name}.${column.name} holds NaN or an infinity, which a GraphQL Float cannot.`;
    throw new RelataError(
      "CONSTRAINT_VIOLATION",
      `${message} Change the value, or make the column numeric.`,
      about(column),
    );
  }
  const value = decodeValue(type, raw);
  return type.kind === "List" ? fitDimensions(type, raw, value as unknown[]) : value;
}

/** From the scalar form to raw: PostgreSQL's own text, wherever that can be known in advance. */
export function encode(column: Column, value: unknown): Raw {
  return encodeScalar(column, value, "stored");
}

/** For a value that is only compared, so the column's length and scale must not cut or round it. */
export function encodeOperand(column: Column, value: unknown): Raw {
  return encodeScalar(column, value, "operand");
}

/** For text that is matched against the column's own. */
export function encodePattern(column: Column, value: unknown): string {
  return naming(column, () => encodeText(value));
}

export function toProperty(column: Column, raw: Raw): unknown {
  const { property, type } = column;
  if (property?.transformer) return transformFrom(property.transformer, type, raw);
  if (raw === null) return null;
  return property && !property.reflected ? hydrateValue(type, raw) : decodeValue(type, raw);
}

export function fromProperty(column: Column, value: unknown): Raw {
  const transformer = column.property?.transformer;
  return naming(column, () => toRaw(column, transformer ? transformTo(transformer, value) : value, "stored"));
}

/** What the column's transformer stores for a value that is left out. Gives nothing to leave it to the default. */
export function fromLeftOut(column: Column): Raw | undefined {
  try {
    const value = column.property?.transformer?.to(undefined);
    if (value === undefined || Number.isNaN(value) || (value === null && !column.nullable)) return undefined;
    return toRaw(column, value, "stored");
  } catch {
    // It was not written with `undefined` in mind.
    return undefined;
  }
}

/** The scalar form as a `Change` shows it. */
export function toChangeJson(column: Column, raw: Raw): unknown {
  if (clientTransformer(column)) return decode(column, raw);
  return raw === null ? null : jsonValue(column.type, raw);
}

/** Equal for two values when the column's `=` holds, as far as that can be told here: a collation is taken to ignore case. */
export function comparable(column: Column, raw: string): string {
  return normalValue(column.type, raw);
}

/** Whether `encode` gives the very text that is stored, and equal values have equal texts. */
export function isExact(column: Column): boolean {
  return hasExactText(column.type);
}

export function compareRaw(column: Column, a: Raw, b: Raw): number {
  return compareValues(column.type, a, b);
}

function encodeScalar(column: Column, value: unknown, use: Use): Raw {
  const transformer = clientTransformer(column);
  return naming(column, () =>
    toRaw(column, transformer ? transformTo(transformer, propertyOfScalar(column, value)) : value, use),
  );
}

function toRaw(column: Column, value: unknown, use: Use): Raw {
  return value === null || value === undefined ? null : encodeValue(column.type, value, use);
}

function naming<T>(column: Column, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    const message = `${column.entity.name}.${column.name} ${error.message}.`;
    throw new RelataError("BAD_USER_INPUT", message, { cause: error.cause, ...about(column) });
  }
}
