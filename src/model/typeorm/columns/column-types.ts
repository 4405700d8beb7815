import { getMetadataArgsStorage } from "typeorm";
import type { ColumnType, EnumType, ScalarKind } from "../../column";
import { kindOf } from "../../column-kinds";
import { entryOf } from "../../maps";
import { enumValues } from "../../naming/enum-values";
import { isValidName, pascalCase, wordsOf } from "../../naming/words";
import { graphqlEnumOf } from "../graphql-metadata";
import { nameOfMember } from "../members";
import { type ColumnMetadata, driverOf } from "../metadata";
import { scalarOfProperty } from "./properties";

/** The enums met so far, by what makes two columns share one. */
export type EnumCache = Map<unknown, EnumType>;

/** From the names that TypeORM's driver settles on to those in `pg_type`. */
const TYPE_NAMES = new Map([
  ["smallint", "int2"],
  ["integer", "int4"],
  ["bigint", "int8"],
  ["real", "float4"],
  ["double precision", "float8"],
  ["boolean", "bool"],
  ["character varying", "varchar"],
  ["character", "bpchar"],
  ["bit varying", "varbit"],
  ["timestamp without time zone", "timestamp"],
  ["timestamp with time zone", "timestamptz"],
  ["time without time zone", "time"],
  ["time with time zone", "timetz"],
]);

const UNSORTABLE = ["json", "jsonpath", "xml", "point", "line", "lseg", "box", "path", "polygon", "circle"];

const TYPE_FOR_SCALAR: Record<ScalarKind, string> = {
  String: "text",
  Int: "int4",
  Float: "float8",
  Boolean: "bool",
  UUID: "uuid",
  JSON: "jsonb",
  Date: "date",
  DateTime: "timestamptz",
  LocalDateTime: "timestamp",
  Bytes: "bytea",
  BigInt: "int8",
  Decimal: "numeric",
};

/** The type as the class declares it. With a database, its facts are replaced by the catalogue's. */
export function declaredType(column: ColumnMetadata, enums: EnumCache, localTime: boolean): ColumnType {
  const source = sourceOfType(column);
  const element = source.enum ? enumType(source, enums) : scalarType(source, localTime);
  if (!source.isArray) return element;
  const { name, sql, sortable } = element;
  return { kind: "List", name: `_${name}`, sql: `${sql}[]`, sortable, element, delimiter: "," };
}

/** A join column has the type of the key that it refers to. Keys may refer to each other in a circle. */
function sourceOfType(column: ColumnMetadata): ColumnMetadata {
  const passed = new Set([column]);
  let source = column;
  while (source.referencedColumn && !passed.has(source.referencedColumn)) {
    source = source.referencedColumn;
    passed.add(source);
  }
  return source;
}

function scalarType(column: ColumnMetadata, localTime: boolean): ColumnType {
  const name = typeName(column);
  const kind = kindOf(name);
  const isZoneless = kind === "Date" || kind === "LocalDateTime";
  return {
    kind,
    name,
    sql: name,
    sortable: !UNSORTABLE.includes(name),
    ...(localTime && isZoneless && { localTime }),
  };
}

function typeName(column: ColumnMetadata): string {
  // `@ViewColumn` takes no type, so its property's has to do.
  if ((column.type as unknown) === undefined) {
    return TYPE_FOR_SCALAR[scalarOfProperty(column)?.scalar ?? "String"];
  }
  const name = driverOf(column).normalizeType(column);
  return TYPE_NAMES.get(name) ?? name;
}

function enumType(column: ColumnMetadata, enums: EnumCache): ColumnType {
  const name =
    column.enumName ?? `${column.entityMetadata.tableName}_${column.databaseName.toLowerCase()}_enum`;
  const source = enumSource(column);
  // The name alone would not do: tables in two schemas may each have an enum of that name.
  const identity = graphqlEnumOf(source) ? source : JSON.stringify([name, column.enum?.map(String).sort()]);
  const type = entryOf(enums, identity, () => describeEnum(column, source));
  return { kind: "Enum", name, sql: name, sortable: true, enum: type };
}

function describeEnum(column: ColumnMetadata, source: object | undefined): EnumType {
  const registered = graphqlEnumOf(source);
  const labels = column.enum ?? [];
  const keys = labels.map(
    (label) => Object.entries(source ?? {}).find(([, value]) => value === label)?.[0] ?? "",
  );
  // A number says nothing to a client, and a registered enum is already known by its keys.
  const byKey =
    (registered !== undefined || labels.some((label) => typeof label === "number")) &&
    keys.every(isValidName);
  return {
    name:
      registered?.name ??
      pascalCase(wordsOf(column.enumName ?? `${column.entityMetadata.name} ${nameOfMember(column)}`)),
    description: registered?.description,
    values: byKey
      ? labels.map((label, n) => ({ name: keys[n], label: String(label) }))
      : enumValues(labels.map(String)),
  };
}

/** The TypeScript enum itself, of which the metadata keeps only the values. */
function enumSource({ target, propertyName }: ColumnMetadata): object | undefined {
  return getMetadataArgsStorage().columns.find(
    (args) => args.target === target && args.propertyName === propertyName,
  )?.options.enum;
}
