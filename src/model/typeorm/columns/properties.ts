import "reflect-metadata";
import type { EntityMetadata } from "typeorm";
import type { ColumnType, Property, ScalarKind } from "../../column";
import { memoize } from "../../maps";
import { conversions, packedShape } from "./conversions";
import { graphqlFieldFor, hasMember, isBareJoinColumn, pathOfMember } from "../members";
import { classOf, type ColumnMetadata, isSubtype, rootOf } from "../metadata";
import { outputOf } from "./transformer-output";

type Shape = Pick<Property, "scalar" | "list" | "valuePrototype">;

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

export function propertyOf(column: ColumnMetadata, type: ColumnType): Property {
  // A join column holds what the key it refers to holds.
  const source = isBareJoinColumn(column) ? (column.referencedColumn ?? column) : column;
  const place = { path: pathOfMember(column), ...(hasInitialiser(column) && { initialised: true }) };
  const packed = packedShape(source);
  const isNumericEnum = source.enum?.some((label) => typeof label === "number");
  if (!source.transformer && !packed && !isNumericEnum) return place;
  const transformer = conversions(source, type);
  const transformed = source.transformer ? shapeOfTransformed(source, transformer, type) : undefined;
  return { ...place, transformer, ...(transformed ?? packed) };
}

/** What `@Field`, or else the compiler, says that the property holds, if that is a scalar. */
export function scalarOfProperty(column: ColumnMetadata): Shape | undefined {
  const field = graphqlFieldFor(column);
  const type: unknown = field ? field.getType() : designType(column);
  const scalar =
    type === Date ? "DateTime" : SCALARS.get((type as { name?: string } | undefined)?.name ?? "");
  return scalar && { scalar, ...(field?.typeOptions.array && { list: true }) };
}

function shapeOfTransformed(
  column: ColumnMetadata,
  transformer: NonNullable<Property["transformer"]>,
  type: ColumnType,
): Shape | undefined {
  const declared = scalarOfProperty(column);
  if (declared && declared.scalar !== "JSON") {
    return column.enum && !graphqlFieldFor(column) ? undefined : declared;
  }
  const output = outputOf(transformer, type, designType(column));
  if (declared) return { ...output, ...declared };
  const packed = packedShape(column);
  // A `simple-array` gives arrays of its own accord.
  if (packed) return output?.valuePrototype === undefined ? undefined : output;
  return designType(column) === Array && !column.isArray ? { ...output, scalar: "JSON" } : output;
}

/** Whether the constructor sets the property, in every class whose objects have it. */
function hasInitialiser(column: ColumnMetadata): boolean {
  if (column.isVirtual) return false;
  const root = rootOf(column.entityMetadata);
  const subtypes = root.childEntityMetadatas.filter(isSubtype);
  const classes = subtypes.length > 0 ? subtypes.filter((each) => hasMember(each, column)) : [root];
  const path = pathOfMember(column);
  const valueIn = (object: unknown): unknown =>
    path.reduce((holder, step) => (holder as Record<string, unknown> | null | undefined)?.[step], object);
  return classes.length > 0 && classes.every((each) => (valueIn(sampleOf(each)) ?? null) !== null);
}

const sampleOf = memoize(({ target }: EntityMetadata): object => {
  try {
    return typeof target === "function" ? (Reflect.construct(target, []) as object) : {};
  } catch {
    // It may still be served, if it is never read or written.
    return {};
  }
});

function designType({ target, propertyName }: ColumnMetadata): unknown {
  const declarer = classOf(target);
  return declarer && Reflect.getMetadata("design:type", declarer.prototype as object, propertyName);
}
