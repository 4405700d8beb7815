import type { Statement } from "../../database/connection";
import type { Column, Entity } from "../../model/model";
import { allOf } from "../conditions";
import { isStoredAsSent, largeColumns, smallValuesOf } from "../large-values";
import {
  columnOf,
  equalTuple,
  holdsItsKey,
  Parameters,
  quote,
  sqlTypesOf,
  tableNameOf,
  type Tuples,
  tupleSource,
  tupleValues,
} from "../text";
import { fromTemplate } from "./templates";

/** Each tuple holds the row's stored primary key, then its values for `columns`. */
export interface Update {
  readonly entity: Entity;
  readonly columns: readonly Column[];
  readonly tuples: Tuples;
  /** Also advances the entity's update time and version. */
  readonly advance: boolean;
}

/** With `returning`, gives the stored rows in the order of the tuples. */
export function insertRows(
  entity: Entity,
  columns: readonly Column[],
  tuples: Tuples,
  returning: boolean,
): Statement {
  const values = columns.length === 0 ? [tuples.length] : tupleValues(columns.length, tuples);
  return fromTemplate(entity, variantOf("insert", columns, tuples, returning), values, () => ({
    text:
      insertText(entity, columns, tuples) +
      (returning ? ` RETURNING ${smallValuesOf("t", entity, returnedWhole("insert", entity, columns))}` : ""),
    about: about(entity, "insert", columns),
  }));
}

/** Gives each stored row, then the number of its tuple. */
export function updateRows(update: Update): Statement {
  const { entity, columns, tuples, advance } = update;
  const values = tupleValues(entity.primaryKey.length + columns.length, tuples);
  return fromTemplate(entity, variantOf("update", columns, tuples, advance), values, () => ({
    text: `${updateText(update, new Parameters())} RETURNING ${smallValuesOf("t", entity, returnedWhole("update", entity, columns))}, k.n`,
    about: about(entity, "update", columns),
  }));
}

/** The columns that a write gives back however large they are: it sets them, and only PostgreSQL knows to what. */
export function returnedWhole(kind: "insert" | "update", entity: Entity, sent: readonly Column[]): Column[] {
  return largeColumns(entity).filter((column) =>
    sent.includes(column) ? !isStoredAsSent(column) : kind === "insert",
  );
}

/** Foreign keys are checked when a statement ends, so one statement can change a key and what points at it. */
export function updateTogether(updates: readonly Update[]): Statement {
  const parameters = new Parameters();
  const parts = updates.map((update, n) => `u${n} AS (${updateText(update, parameters)})`);
  return {
    text: `WITH ${parts.join(", ")} SELECT`,
    values: parameters.values,
    about: about(updates[0].entity, "update", updates[0].columns),
  };
}

/** With `returning`, gives the number of each key that matched. */
export function deleteRows(entity: Entity, keys: Tuples, returning: boolean): Statement {
  const { primaryKey } = entity;
  const values = tupleValues(primaryKey.length, keys);
  return fromTemplate(entity, variantOf("delete", [], keys, returning), values, () => ({
    text:
      `DELETE FROM ${tableNameOf(entity)} t USING ${tupleSource(sqlTypesOf(primaryKey), keys, "k")} ` +
      `WHERE ${isTarget(entity, "k")}${returning ? " RETURNING k.n" : ""}`,
    about: about(entity, "delete", []),
  }));
}

export function deferConstraint(entity: Entity, name: string): Statement {
  return { text: `SET CONSTRAINTS ${quote(entity.schema)}.${quote(name)} DEFERRED`, values: [] };
}

/** Has the deferred triggers of these quoted names run now, and leaves them deferred for later writes. */
export function runDeferredTriggers(names: readonly string[]): Statement[] {
  return ["IMMEDIATE", "DEFERRED"].map((mode) => ({
    text: `SET CONSTRAINTS ${names.join(", ")} ${mode}`,
    values: [],
  }));
}

/** The row `t` is the one that the key in `source` names. */
export function isTarget(entity: Entity, source: string): string {
  return allOf([equalTuple("t", entity.primaryKey, source), holdsItsKey(entity, "t")]);
}

function variantOf(action: string, columns: readonly Column[], tuples: Tuples, option: boolean): string {
  return [action, option, tuples.length === 1, ...columns.map(({ index }) => index)].join();
}

function insertText(entity: Entity, columns: readonly Column[], tuples: Tuples): string {
  const into = `INSERT INTO ${tableNameOf(entity)} AS t`;
  if (columns.length === 0) return `${into} SELECT FROM generate_series(1, $1::int4)`;
  const names = columns.map((column) => quote(column.sqlName)).join(", ");
  const override = columns.some((column) => column.generated) ? " OVERRIDING SYSTEM VALUE" : "";
  const selected = columns.map((_, n) => `v${n}`).join(", ");
  return `${into} (${names})${override} SELECT ${selected} FROM ${tupleSource(sqlTypesOf(columns), tuples, "k")}`;
}

function updateText({ entity, columns, tuples, advance }: Update, parameters: Parameters): string {
  const key = entity.primaryKey;
  const source = parameters.tuples(sqlTypesOf([...key, ...columns]), tuples, "k");
  const assignments = columns.map((column, n) => `${quote(column.sqlName)} = k.v${key.length + n}`);
  for (const column of advance ? entity.columns : []) {
    if (columns.includes(column)) continue;
    if (column.managed === "updatedAt") assignments.push(`${quote(column.sqlName)} = now()`);
    if (column.managed === "version") {
      assignments.push(`${quote(column.sqlName)} = ${columnOf("t", column)} + 1`);
    }
  }
  return `UPDATE ${tableNameOf(entity)} t SET ${assignments.join(", ")} FROM ${source} WHERE ${isTarget(entity, "k")}`;
}

function about(
  entity: Entity,
  action: "insert" | "update" | "delete",
  columns: readonly Column[],
): Statement["about"] {
  return { entity: entity.name, action, fields: columns.map((column) => column.name) };
}
