import { isDate, isMap, isSet, isUint8Array } from "node:util/types";
import { RelataError } from "../../errors/errors";
import { about } from "../../model/about";
import type { ColumnType, Property, Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { elementOf } from "./array-text";
import { BadValue } from "./bad-value";
import { decodeValue, hydrateValue } from "./decode-value";
import { encodeValue } from "./encode-value";
import { ExactNumber } from "./exact-json";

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
  if (type.kind === "JSON") return asJson(value);
  if (Array.isArray(value)) return value.map((element) => scalarOfProperty(column, element));
  if (isDate(value) || isUint8Array(value)) return decodeValue(type, encodeValue(type, value, "operand"));
  if (type.kind === "Int" || type.kind === "Float") return Number(value);
  if (type.kind === "Boolean") return value;
  // Value objects, such as those of the decimal libraries, write themselves.
  const text = (value as { toString(): string }).toString();
  if (typeof value === "object" && text === Object.prototype.toString.call(value)) throw notText(column);
  return text;
}

function asJson(value: unknown): unknown {
  if (isSet(value)) return [...value];
  return isMap(value) ? Object.fromEntries(value as Map<PropertyKey, unknown>) : value;
}

/** A transformer may call the methods of the objects that it gives. */
function fromJson(json: unknown, prototype: object | null | undefined): unknown {
  if (!prototype || typeof json !== "object" || json === null) return json;
  const builtIn: unknown = Reflect.get(prototype, Symbol.toStringTag);
  if (builtIn === "Set") return new Set(Object.values(json));
  if (builtIn === "Map") return new Map(Object.entries(json));
  if (Array.isArray(json)) return json.map((element) => fromJson(element, prototype));
  return json instanceof ExactNumber ? json : Object.setPrototypeOf({ ...json }, prototype);
}

function notText(column: Column): RelataError {
  const { entity, name } = column;
  return new RelataError(
    "CONSTRAINT_VIOLATION",
    `The transformer of ${entity.name}.${name} gives an object, which its scalar cannot carry. Give the property @Field(() => scalars.JSON).`,
    about(column),
  );
}

/** A client's value as the transformer expects it. */
export function propertyOfScalar(column: Column, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  const type = clientType(column);
  if (type.kind === "JSON") return fromJson(value, column.property?.valuePrototype);
  if (Array.isArray(value)) return value.map((element) => propertyOfScalar(column, element));
  return hydrateValue(type, encodeValue(type, value, "operand"));
}

function clientType({ property, type }: Column): ColumnType {
  const element = elementOf(type);
  const kind = property?.scalar;
  return kind && kind !== element.kind ? { kind, name: kind, sql: element.sql, sortable: false } : element;
}
