import { addedLater } from "../../history/past/refusals";
import { HistoricalRow } from "../../loading/reader";
import type { Row } from "../../loading/row";
import { requireRead } from "../../loading/unread";
import type { ColumnType, EnumType } from "../../model/column-facts";
import { isGuarded } from "../../model/field-access";
import type { Column } from "../../model/model";
import { decodeForClient } from "../../sql/values/codecs";
import type { ExecutionContext } from "../context/execution-context";
import type { EnumDefinition, FieldDefinition } from "../definitions";

/** The kinds that an entity class holds just as clients see them. */
const SAME_IN_CLASSES: ReadonlySet<ColumnType["kind"]> = new Set([
  "Int",
  "Boolean",
  "String",
  "UUID",
  "BigInt",
  "Decimal",
  "Text",
] as const);

export function columnField(column: Column): FieldDefinition {
  const definition = { name: column.name, type: outputType(column), description: describeColumn(column) };
  if (isGuarded(column)) {
    return {
      ...definition,
      resolve: (object: object, _args, execution) =>
        visibleValue(execution.rowOf(column.entity, object), column, execution),
    };
  }
  if (isPlainProperty(column)) return definition;
  return {
    ...definition,
    resolve: (object: object, _args, execution) => valueOf(execution.rowOf(column.entity, object), column),
  };
}

/** Null where the caller may not read it. A promise, if only the database can tell. */
export function visibleValue(row: Row, column: Column, execution: ExecutionContext): unknown {
  const readable = !isGuarded(column) || execution.readerOf(row).canRead(row, column);
  const shown = (mayRead: boolean): unknown => (mayRead ? valueOf(row, column) : null);
  return typeof readable === "boolean"
    ? shown(readable)
    : readable.then((mayRead) => execution.abandoned ?? shown(mayRead));
}

export function valueOf(row: Row, column: Column): unknown {
  const cell = requireRead(column, row.values[column.index]);
  if (cell === undefined && row instanceof HistoricalRow) throw addedLater(column);
  return decodeForClient(column, typeof cell === "string" ? cell : null);
}

function isPlainProperty({ name, property, type }: Column): boolean {
  // What these hold does not always fit their GraphQL type: NaN, or an array of another depth.
  if (type.kind === "Float" || type.kind === "List") return false;
  if (!property) return true;
  return !property.transformer && property.path.join(".") === name && SAME_IN_CLASSES.has(type.kind);
}

export function outputType(column: Column): string {
  return isGuarded(column) ? valueType(column) : storedType(column);
}

/** The type of what the column can hold. */
export function storedType(column: Column): string {
  // A JSON column that is NOT NULL can still hold JSON's own null.
  return column.nullable || valueType(column) === "JSON" ? valueType(column) : `${valueType(column)}!`;
}

/** The type of a column's value, with no `!`. The items of any PostgreSQL array can be null. */
export function valueType(column: Column): string {
  const { name, depth } = shapeOf(column);
  return "[".repeat(depth) + name + "]".repeat(depth);
}

export interface Shape {
  /** The scalar or enum. */
  readonly name: string;
  readonly kind: ColumnType["kind"];
  /** How many lists are around it. */
  readonly depth: number;
  readonly enum?: EnumType;
}

export function shapeOf({ property, type }: Column): Shape {
  if (!property?.scalar) return shapeOfType(type, 0);
  return { name: property.scalar, kind: property.scalar, depth: property.list ? 1 : 0 };
}

function shapeOfType(type: ColumnType, depth: number): Shape {
  if (type.kind === "List") return shapeOfType(type.element, depth + 1);
  if (type.kind === "Enum") return { name: type.enum.name, kind: type.kind, depth, enum: type.enum };
  return { name: type.kind === "Text" ? "String" : type.kind, kind: type.kind, depth };
}

export function defineEnums(columns: readonly Column[]): EnumDefinition[] {
  const enums = new Set(columns.flatMap((column) => shapeOf(column).enum ?? []));
  return [...enums].map(({ name, description, values }) => ({
    kind: "enum",
    name,
    description: description ?? `The values that a ${name} column can hold.`,
    values: values.map(({ name, label }) => ({ name, value: label, description: `Stored as "${label}".` })),
  }));
}

export function describeColumn(column: Column): string {
  return column.description ?? purposeOf(column) ?? `The \`${column.sqlName}\` column${textNote(column)}.`;
}

function textNote({ type }: Column): string {
  return type.kind === "Text" ? `, as PostgreSQL writes a \`${type.name}\`` : "";
}

function purposeOf(column: Column): string | undefined {
  const { entity } = column;
  if (column === entity.inheritance?.discriminator) return `Which kind of ${entity.name} this is.`;
  const total = entity.totals.find((total) => total.column === column);
  if (total) {
    const measure = total.sum ? `The sum of \`${total.sum.name}\` over` : "The number of";
    return `${measure} \`${total.relation.name}\`, kept up to date by the server.`;
  }
  return column.managed && PURPOSES[column.managed];
}

const PURPOSES: Partial<Record<NonNullable<Column["managed"]>, string>> = {
  position: "Its place in its ordered collection, kept by the server.",
  softDelete: "Set when the row is deleted, which hides it until it is restored.",
  createdAt: "When the row was created.",
  updatedAt: "When the row was last updated.",
  path: "The keys of its ancestors and its own, kept by the server.",
  version: "Goes up by one with each update of the row.",
};
