import type { Statement } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import type { Column, UniqueIndex } from "../../model/model";
import { allOf, anyOf } from "../conditions";
import { smallValuesOf } from "../large-values";
import { columnsOf, Parameters, quote, sqlTypesOf, tableOf, type Tuples } from "../text";
import { lockClause, type LockMode } from "./locks";

// Whether two rows clash under `UNIQUE (lower(email)) WHERE NOT closed` is known only to PostgreSQL. These
// statements apply such an index's own SQL to values that are not stored yet.

/** A row's values in the columns of an index. `undefined` leaves a column to its default. */
export type Candidate = readonly (Raw | undefined)[];

/** Gives each stored row that a candidate would clash with, then that candidate's number. */
export function selectClashes(
  index: UniqueIndex,
  candidates: readonly Candidate[],
  lock: LockMode,
  wait: boolean,
): Statement {
  const { entity, parts, predicate, nullsDistinct } = index;
  const parameters = new Parameters();
  const clashes = parts.map(({ sql, operator }, n) => {
    const holds = `${sql} ${operator} k."#${n}"`;
    return nullsDistinct ? holds : anyOf([holds, `${sql} IS NULL AND k."#${n}" IS NULL`]);
  });
  const from = `${entriesOf(index, candidates, parameters)} k JOIN ${tableOf(entity)} t ON ${allOf(clashes)}`;
  const rows = `SELECT ${smallValuesOf("t", entity)}, k."#n" FROM ${from} WHERE ${predicate ?? "TRUE"}`;
  const order = `ORDER BY ${columnsOf("t", entity.primaryKey)}`;
  return about(index.columns, `${rows} ${order}${lockClause(lock, "t", wait)}`, parameters);
}

/**
 * Gives the number of each candidate that the index would hold, then that of the first one that it clashes with.
 * Candidates whose `groups` differ never clash: a group stands for keys that are not drawn yet, and sent as nulls.
 */
export function selectEqualCandidates(
  index: UniqueIndex,
  candidates: readonly Candidate[],
  groups: readonly string[],
): Statement {
  const parameters = new Parameters();
  const entries = entriesOf(index, candidates, parameters);
  const group = `(${parameters.add(groups, "text[]")})[k."#n"]`;
  const parts = index.parts.map((_, n) => `k."#${n}"`);
  const expressions = parts.filter((_, n) => index.nullsDistinct && !index.parts[n].column);
  const first = `min(k."#n") OVER (PARTITION BY ${[group, ...parts].join(", ")})`;
  const where = allOf(expressions.map((part) => `${part} IS NOT NULL`));
  return about(index.columns, `SELECT k."#n", ${first} FROM ${entries} k WHERE ${where}`, parameters);
}

/** Gives the number of each value, then that of the first one that is equal to it in the column's type and collation. */
export function selectEqualValues(column: Column, values: Tuples): Statement {
  const parameters = new Parameters();
  const source = parameters.tuples([column.type.sql], values, "k");
  return about(
    [column],
    `SELECT n, min(n) OVER (PARTITION BY ${collated("v0", column)}) FROM ${source}`,
    parameters,
  );
}

/** Gives the value of an expression over `columns` for each tuple of their values, in order. */
export function selectExpression(sql: string, columns: readonly Column[], tuples: Tuples): Statement {
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(columns), tuples, "k");
  const row = columns.map((column, n) => named(`k.v${n}`, column)).join(", ");
  return about(
    columns,
    `SELECT (SELECT ${sql} FROM (SELECT ${row}) r) FROM ${source} ORDER BY k.n`,
    parameters,
  );
}

/** What the index would hold for each candidate that meets its predicate. No column of a table is named like these. */
function entriesOf(
  { entity, columns, parts, predicate }: UniqueIndex,
  candidates: readonly Candidate[],
  parameters: Parameters,
): string {
  const tuples = candidates.map((cells) => [
    ...cells.map((cell) => cell ?? null),
    cells.map((cell) => (cell === undefined ? "d" : "-")).join(""),
  ]);
  const source = parameters.tuples([...sqlTypesOf(columns), "text"], tuples, "k");
  const given = columns.map((column, n) => {
    if (column.defaultSql === undefined || column.sequential) return named(`k.v${n}`, column);
    const isLeftOut = `substr(k.v${columns.length}, ${n + 1}, 1) = 'd'`;
    return named(
      `CASE WHEN ${isLeftOut} THEN (${column.defaultSql})::${column.type.sql} ELSE k.v${n} END`,
      column,
    );
  });
  const computed = entity.columns.flatMap((column) => {
    const computation = column.definition?.computation;
    const isKnown = computation?.inputs.every((input) => columns.some(({ sqlName }) => sqlName === input));
    return computation && isKnown ? [named(`(${computation.sql})::${column.type.sql}`, column)] : [];
  });
  const row = `SELECT ${["*", ...computed].join(", ")} FROM (SELECT ${given.join(", ")}) r`;
  const entry = `SELECT ${parts.map(({ sql }, n) => `${sql} AS "#${n}"`).join(", ")} FROM (${row}) r WHERE ${predicate ?? "TRUE"}`;
  return `(SELECT k.n AS "#n", e.* FROM ${source}, LATERAL (${entry}) e)`;
}

function named(sql: string, column: Column): string {
  return `${collated(`(${sql})`, column)} AS ${quote(column.sqlName)}`;
}

function collated(sql: string, { definition }: Column): string {
  return definition?.collation ? `${sql} COLLATE ${definition.collation}` : sql;
}

function about(columns: readonly Column[], text: string, { values }: Parameters): Statement {
  const fields = columns.map(({ name }) => name);
  return { text, values, about: { entity: columns[0].entity.name, action: "read", fields } };
}
