/**
 * Finds out whether a transformer gives objects. The compiler's metadata cannot tell: it says `Object` for an
 * interface and for `string | null` alike. So the transformer is tried on a few values that its column could
 * hold. One that turns "1" into `{ w: 1, h: NaN }` gives objects, whatever the sense of that one.
 */
import { isDate, isUint8Array } from "node:util/types";
import type { ColumnType, Property } from "../../column-facts";

type Transformer = NonNullable<Property["transformer"]>;
type Output = Pick<Property, "scalar" | "valuePrototype">;

/** `type` is the column's, and `designType` the property's. Gives nothing where the column's own scalar will do. */
export function outputOf(
  transformer: Transformer,
  type: ColumnType,
  designType: unknown,
): Output | undefined {
  const isList = type.kind === "List";
  const { kind } = isList ? type.element : type;
  // Clients get an enum's labels as they are stored.
  if (kind === "Enum") return undefined;
  const trials = tryOut(transformer, type, designType);
  const object = trials.flat().find(isStructure);
  if (object) {
    const valuePrototype = Object.getPrototypeOf(object) as object | null;
    return kind === "JSON" ? { valuePrototype } : { scalar: "JSON", valuePrototype };
  }
  if (isList || kind === "JSON") return undefined;
  if (trials.some(Array.isArray)) return { scalar: "JSON" };
  const isTemporal = kind === "Date" || kind === "DateTime" || kind === "LocalDateTime";
  return !isTemporal && trials.some(isDate) ? { scalar: "DateTime" } : undefined;
}

function tryOut(transformer: Transformer, type: ColumnType, designType: unknown): unknown[] {
  const results = [
    ...samplesOf(type).map((stored) => attempt(() => transformer.from(stored))),
    ...standIns(type).map((value) => attempt(() => roundTrip(transformer, value))),
  ].filter((value) => value !== undefined && value !== null);
  // One that decrypts, say, accepts no sample. Then the property's class has to speak for it.
  return results.length === 0 && isValueClass(designType) ? [Object.create(designType.prototype)] : results;
}

/** An object that stands for no text or number. A decimal library's object does, and is served as that. */
function isStructure(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const root = rootPrototype(value);
  return ["toString", "valueOf"].every((method) => Reflect.get(value, method) === Reflect.get(root, method));
}

/** `Object.prototype`, of whichever realm the object is from. */
function rootPrototype(object: object): object {
  const prototype = Object.getPrototypeOf(object) as object | null;
  return prototype ? rootPrototype(prototype) : object;
}

function samplesOf(type: ColumnType): unknown[] {
  switch (type.kind) {
    case "List":
      return samplesOf(type.element).map((element) => [element]);
    case "Int":
    case "Float":
      return [1];
    case "Boolean":
      return [true];
    case "Date":
      return ["2000-01-01"];
    case "DateTime":
    case "LocalDateTime":
      return [new Date(0)];
    case "Bytes":
      return [Buffer.from("{}")];
    case "JSON":
      return [{}, [{}]];
    default:
      return ["1", "{}", "[{}]"];
  }
}

/** For a `from` that accepts only what its `to` has made: objects with whatever property it may ask for. */
function standIns(type: ColumnType): object[] {
  const objects = [1, "1"].map(
    (filler) =>
      new Proxy<Record<PropertyKey, unknown>>(
        {},
        {
          get: (plain, key) =>
            typeof key === "symbol" || key === "toJSON" ? undefined : (plain[key] ?? filler),
        },
      ),
  );
  return type.kind === "List" ? objects.map((object) => [object]) : objects;
}

/** A value that comes back unconverted proves nothing. */
function roundTrip(transformer: Transformer, value: object): unknown {
  const stored = transformer.to(value);
  const isConverted = [stored].flat().every((each) => typeof each === "string" || isUint8Array(each));
  return isConverted ? transformer.from(stored) : undefined;
}

function isValueClass(type: unknown): type is { prototype: object } {
  return typeof type === "function" && type !== Object && type !== Array;
}

function attempt(action: () => unknown): unknown {
  try {
    return action();
  } catch {
    return undefined;
  }
}
