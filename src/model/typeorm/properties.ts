import "reflect-metadata";
import type { Property, ScalarKind } from "../column";
import { graphqlFieldFor, isBareJoinColumn, pathOfMember } from "./members";
import { classOf, type ColumnMetadata, driverOf } from "./metadata";

type Shape = Pick<Property, "scalar" | "list">;

/** By the name of a constructor or of a GraphQL scalar. */
const SCALARS = new Map<string, ScalarKind>([
  ["Int", "Int"],
  ["Float", "Float"],
  ["Number", "Float"],
  ["Boolean", "Boolean"],
  ["String", "String"],
  ["ID", "String"],
  ["UUID", "UUID"],
  ["JSON", "JSON"],
  ["JSONObject", "JSON"],
  ["Date", "Date"],
  ["DateTime", "DateTime"],
  ["DateTimeISO", "DateTime"],
  ["LocalDateTime", "LocalDateTime"],
  ["Bytes", "Bytes"],
  ["Buffer", "Bytes"],
  ["BigInt", "BigInt"],
  ["Decimal", "Decimal"],
]);

export function propertyOf(column: ColumnMetadata): Property {
  // A join column holds what the key it refers to holds.
  const source = isBareJoinColumn(column) ? (column.referencedColumn ?? column) : column;
  const path = pathOfMember(column);
  const stored = storedShape(source);
  const isNumericEnum = source.enum?.some((label) => typeof label === "number");
  if (!source.transformer && !stored && !isNumericEnum) return { path };
  const transformed = source.transformer ? shapeOfTransformed(source) : undefined;
  return { path, transformer: conversions(source), ...(transformed ?? stored) };
}

/** What `@Field`, or else the compiler, says that the property holds, if that is a scalar. */
export function scalarOfProperty(column: ColumnMetadata): Shape | undefined {
  const field = graphqlFieldFor(column);
  const type: unknown = field ? field.getType() : designType(column);
  const scalar =
    type === Date ? "DateTime" : SCALARS.get((type as { name?: string } | undefined)?.name ?? "");
  return scalar && { scalar, ...(field?.typeOptions.array && { list: true }) };
}

function shapeOfTransformed(column: ColumnMetadata): Shape | undefined {
  const shape = scalarOfProperty(column);
  if (shape) return column.enum && !graphqlFieldFor(column) ? undefined : shape;
  return designType(column) === Array && !column.isArray && !storedShape(column)
    ? { scalar: "JSON" }
    : undefined;
}

/** Types that TypeORM packs into text. */
function storedShape({ type, hstoreType }: ColumnMetadata): Shape | undefined {
  if (type === "simple-array") return { scalar: "String", list: true };
  return type === "simple-json" || (type === "hstore" && hstoreType === "object")
    ? { scalar: "JSON" }
    : undefined;
}

function designType({ target, propertyName }: ColumnMetadata): unknown {
  const declarer = classOf(target);
  return declarer && Reflect.getMetadata("design:type", declarer.prototype as object, propertyName);
}

/** As TypeORM does it: writing runs the user's transformers in order and then packs; reading does the reverse. */
function conversions(column: ColumnMetadata): NonNullable<Property["transformer"]> {
  const steps = [column.transformer ?? [], packing(column) ?? []].flat();
  return {
    to: (value) => steps.reduce((result, step): unknown => step.to(result), value),
    from: (stored) => steps.reduceRight((result, step): unknown => step.from(result), stored),
  };
}

function packing(column: ColumnMetadata): Property["transformer"] {
  if (storedShape(column)) {
    const driver = driverOf(column);
    const bare = Object.assign(Object.create(column) as ColumnMetadata, { transformer: undefined });
    return {
      to: (value): unknown => driver.preparePersistentValue(value, bare),
      from: (stored): unknown => driver.prepareHydratedValue(stored, bare),
    };
  }
  const members = column.enum;
  if (!members) return undefined;
  const each =
    (convert: (value: unknown) => unknown) =>
    (value: unknown): unknown =>
      Array.isArray(value) ? value.map(convert) : convert(value);
  return {
    to: each((value) => (typeof value === "number" ? String(value) : value)),
    from: each((label) => members.find((member) => String(member) === label) ?? label),
  };
}
