import type { ColumnType } from "../model/column-facts";
import { memoize } from "../model/maps";
import type { Column, Entity } from "../model/model";
import { equalColumns, quote } from "./text";

/** The table itself, as the target of a write. */
export function tableNameOf(entity: Entity): string {
  return `${quote(entity.schema)}.${quote(entity.table)}`;
}

/**
 * Under `INHERITS`, a table's rows include those of its heirs, and several of them may have one key. The key then
 * names the table's own row, or else that of the oldest heir, and the others are reached only through their tables.
 */
export function holdsItsKey(entity: Entity, alias: string): string {
  const { isInherited, primaryKey, oid } = entity;
  if (!isInherited || primaryKey.length === 0) return "TRUE";
  const precedence = (row: string): string =>
    `(${row}.tableoid <> ${oid ?? 0}, ${row}.tableoid, ${row}.ctid)`;
  const sameKey = equalColumns("rival", primaryKey, alias, primaryKey);
  return `NOT EXISTS (SELECT FROM ${tableNameOf(entity)} rival WHERE ${sameKey} AND ${precedence("rival")} < ${precedence(alias)})`;
}

/** Unqualified, an extension's operator that is off the search path gives way to `text`'s without a word. */
export function operatorOf({ operatorSchema }: Pick<ColumnType, "operatorSchema">, operator: string): string {
  return operatorSchema ? `OPERATOR(${operatorSchema}.${operator})` : operator;
}

/** For a key's column. A foreign key may pair it with another type, for which its own operator would not do. */
export const equalsOf = memoize((column: Column): string => {
  const { entity, type } = column;
  const pairs = [...entity.foreignKeys, ...entity.referencedBy].flatMap(({ columns, referenced }) =>
    columns.map((own, n) => [own, referenced[n]]),
  );
  const isMixed = pairs.some((pair) => pair.includes(column) && pair[0].type.sql !== pair[1].type.sql);
  return isMixed ? "=" : operatorOf(type, "=");
});
