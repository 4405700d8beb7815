import type { Statement } from "../database/connection";
import { essentialColumns } from "../model/essential-columns";
import { memoize } from "../model/maps";
import type { Column, Entity } from "../model/model";
import { columnOf, columnsOf, equalTuple, Parameters, sqlTypesOf, tableOf, type Tuples } from "./text";
import { elementOf } from "./values/array-text";

// An edit cannot know beforehand which columns it will need, and a type does not tell a title from a book: both are
// `text`. So its statements give every value that is small, and a mark in place of each that is large. A narrow row
// comes whole, in the same round trip. PostgreSQL knows a value's size without fetching or unpacking it.

const LARGE_BYTES = 512;

/** A stored value that happens to be this very text is just read by a second statement, like a large one. */
export const LARGE_MARK = "(large value)";

const BOUNDED_TYPES =
  /^(name|char|time|timetz|interval|money|inet|cidr|macaddr8?|oid|point|\w+(?<!multi)range)$/;
/** Their zone is put right on the way in, which goes by the type of the result. */
const ZONED_TYPES = /^(timestamptz|tstz)/;

/** The columns for which a statement may give the mark. */
export const largeColumns = memoize((entity: Entity): readonly Column[] => {
  if (entity.storage !== "table" || entity.primaryKey.length === 0) return [];
  return entity.columns.filter((column) => mayBeLarge(column) && !essentialColumns(entity).includes(column));
});

/** A select list of all the entity's columns, without the large values of any but `whole`. */
export function smallValuesOf(alias: string, entity: Entity, whole: readonly Column[] = []): string {
  return entity.columns
    .map((column) => (whole.includes(column) ? columnOf(alias, column) : smallValueOf(alias, column)))
    .join(", ");
}

export function smallValueOf(alias: string, column: Column): string {
  const value = columnOf(alias, column);
  if (!largeColumns(column.entity).includes(column)) return value;
  if (column.type.kind === "String") {
    return `CASE WHEN octet_length(${value}) > ${LARGE_BYTES} THEN '${LARGE_MARK}' ELSE ${value} END`;
  }
  const isLarge = `pg_column_size(${value}) > ${LARGE_BYTES} OR pg_column_compression(${value}) IS NOT NULL`;
  // Unlike a cast, concat writes a value of any type just as a result would have it.
  return `CASE ${isLarge} WHEN true THEN '${LARGE_MARK}' WHEN false THEN concat(${value}) END`;
}

/** What was sent for such a column is what the table holds, so a write need not give it back. */
export function isStoredAsSent({ entity, type }: Column): boolean {
  return !entity.hasTriggers && (type.kind === "String" || type.kind === "Bytes");
}

/** For each of these primary keys that a row has, its `columns` and then the key's number. */
export function selectValues(entity: Entity, columns: readonly Column[], keys: Tuples): Statement {
  return selectByKey(entity, columnsOf("t", columns), keys);
}

/** As `selectValues`, with a digest in place of each value. */
export function selectDigests(column: Column, keys: Tuples): Statement {
  return selectByKey(column.entity, `sha256(textsend(${columnOf("t", column)}::text))`, keys);
}

/** `name` is the server's own. */
export function cursorOver(
  name: string,
  select: Statement,
): Record<"declare" | "fetch" | "close", Statement> {
  return {
    declare: { ...select, text: `DECLARE ${name} NO SCROLL CURSOR FOR ${select.text}` },
    fetch: { text: `FETCH ALL FROM ${name}`, values: [] },
    close: { text: `CLOSE ${name}`, values: [] },
  };
}

function selectByKey(entity: Entity, list: string, keys: Tuples): Statement {
  const { primaryKey } = entity;
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(primaryKey), keys, "k");
  return {
    text: `SELECT ${list}, k.n FROM ${source} JOIN ${tableOf(entity)} t ON ${equalTuple("t", primaryKey, "k")}`,
    values: parameters.values,
    about: { entity: entity.name, action: "read", fields: [] },
  };
}

function mayBeLarge({ type }: Column): boolean {
  switch (type.kind) {
    case "String":
      return !BOUNDED_TYPES.test(type.name) && (type.length ?? Infinity) > LARGE_BYTES;
    case "Text":
      return !BOUNDED_TYPES.test(type.name) && !ZONED_TYPES.test(type.name);
    case "List":
      return !ZONED_TYPES.test(elementOf(type).name);
    default:
      return type.kind === "JSON" || type.kind === "Bytes";
  }
}
