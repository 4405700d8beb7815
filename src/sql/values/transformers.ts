import { isDate, isUint8Array } from "node:util/types";
import type { Column, ColumnType, Property, Raw } from "../../model/column";
import { elementOf } from "./array-text";
import { BadValue } from "./bad-value";
import { decodeValue, hydrateValue } from "./decode-value";
import { encodeValue } from "./encode-value";

type Transformer = NonNullable<Property["transformer"]>;

/** The transformer between the column and its clients. An enum's labels reach them as they are stored. */
export function clientTransformer({ property, type }: Column): Transformer | undefined {
  if (!property?.transformer) return undefined;
  return elementOf(type).kind === "Enum" && !property.scalar ? undefined : property.transformer;
}

/** Like TypeORM, this gives a transformer nulls too. */
export function transformFrom(transformer: Transformer, type: ColumnType, raw: Raw): unknown {
  return transformer.from(raw === null ? null : hydrateValue(type, raw));
}

export function transformTo(transformer: Transformer, value: unknown): unknown {
  try {
    return transformer.to(value);
  } catch (cause) {
    throw new BadValue("has a value that its transformer refuses", { cause });
  }
}

/** A transformer's output in the scalar form. */
export function scalarOfProperty(column: Column, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  const type = clientType(column);
  if (type.kind === "JSON") return value;
  if (Array.isArray(value)) return value.map((element) => scalarOfProperty(column, element));
  if (isDate(value) || isUint8Array(value)) return decodeValue(type, encodeValue(type, value, "operand"));
  if (type.kind === "Int" || type.kind === "Float") return Number(value);
  // Value objects, such as those of the decimal libraries, write themselves.
  return type.kind === "Boolean" ? value : (value as { toString(): string }).toString();
}

/** A client's value as the transformer expects it. */
export function propertyOfScalar(column: Column, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  const type = clientType(column);
  if (type.kind === "JSON") return value;
  if (Array.isArray(value)) return value.map((element) => propertyOfScalar(column, element));
  return hydrateValue(type, encodeValue(type, value, "operand"));
}

function clientType({ property, type }: Column): ColumnType {
  const element = elementOf(type);
  const kind = property?.scalar;
  return kind && kind !== element.kind ? { kind, name: kind, sql: element.sql, sortable: false } : element;
}
