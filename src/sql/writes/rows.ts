import type { Statement } from "../../database/connection";
import type { Column } from "../../model/column";
import type { Entity } from "../../model/model";
import { columnOf, columnsOf, equalTuple, Parameters, quote, sqlTypesOf, tableOf } from "../text";
import type { Tuples } from "./lookups";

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
  const parameters = new Parameters();
  const override = columns.some((column) => column.generated) ? " OVERRIDING SYSTEM VALUE" : "";
  const source =
    columns.length === 0
      ? `SELECT FROM generate_series(1, ${parameters.add(tuples.length, "int4")})`
      : `(${columns.map((column) => quote(column.sqlName)).join(", ")})${override} ` +
        `SELECT ${columns.map((_, n) => `v${n}`).join(", ")} FROM ${parameters.tuples(sqlTypesOf(columns), tuples, "k")}`;
  return {
    text: `INSERT INTO ${tableOf(entity)} AS t ${source}${returning ? ` RETURNING ${columnsOf("t", entity.columns)}` : ""}`,
    values: parameters.values,
    about: about(entity, "insert", columns),
  };
}

/** Gives each stored row, then the number of its tuple. */
export function updateRows(update: Update): Statement {
  const parameters = new Parameters();
  return {
    text: `${updateText(update, parameters)} RETURNING ${columnsOf("t", update.entity.columns)}, k.n`,
    values: parameters.values,
    about: about(update.entity, "update", update.columns),
  };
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

/** Gives the number of each key that matched. */
export function deleteRows(entity: Entity, keys: Tuples): Statement {
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(entity.primaryKey), keys, "k");
  return {
    text: `DELETE FROM ${tableOf(entity)} t USING ${source} WHERE ${equalTuple("t", entity.primaryKey, "k")} RETURNING k.n`,
    values: parameters.values,
    about: about(entity, "delete", []),
  };
}

export function deferConstraint(entity: Entity, name: string): Statement {
  return { text: `SET CONSTRAINTS ${quote(entity.schema)}.${quote(name)} DEFERRED`, values: [] };
}

function updateText({ entity, columns, tuples, advance }: Update, parameters: Parameters): string {
  const key = entity.primaryKey;
  const source = parameters.tuples(sqlTypesOf([...key, ...columns]), tuples, "k");
  const assignments = columns.map((column, n) => `${quote(column.sqlName)} = k.v${key.length + n}`);
  for (const column of advance ? entity.columns : []) {
    if (columns.includes(column)) continue;
    if (column.managed === "updatedAt") assignments.push(`${quote(column.sqlName)} = now()`);
    if (column.managed === "version")
      assignments.push(`${quote(column.sqlName)} = ${columnOf("t", column)} + 1`);
  }
  return `UPDATE ${tableOf(entity)} t SET ${assignments.join(", ")} FROM ${source} WHERE ${equalTuple("t", key, "k")}`;
}

function about(
  entity: Entity,
  action: "insert" | "update" | "delete",
  columns: readonly Column[],
): Statement["about"] {
  return { entity: entity.name, action, fields: columns.map((column) => column.name) };
}
