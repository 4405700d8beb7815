import type { Statement } from "../../database/connection";
import type { Column, ColumnType } from "../../model/column";
import { columnOf, Parameters, tableOf } from "../text";

/** What to add to a value to get a higher one. */
const STEPS: Partial<Record<ColumnType["kind"], string>> = {
  // In a wider type, so that the sum may pass the column's range.
  Int: "1::bigint",
  BigInt: "1::numeric",
  Decimal: "1",
  Float: "1",
  Date: "1",
  DateTime: "interval '1 second'",
  LocalDateTime: "interval '1 second'",
};

export function canCountOn({ type }: Column): boolean {
  return type.kind in STEPS;
}

/** `count` different values, higher than those stored in the column and those `taken` for it. */
export function selectValuesAbove(column: Column, taken: readonly string[], count: number): Statement {
  const { kind, sql } = column.type;
  const parameters = new Parameters();
  const highest = `greatest(
    (SELECT max(${columnOf("t", column)}) FROM ${tableOf(column.entity)} t),
    (SELECT max(v::${sql}) FROM unnest(${parameters.add(taken, "text[]")}) v))`;
  return {
    text: `SELECT ${highest} + n * ${STEPS[kind]} FROM generate_series(1, ${parameters.add(count, "int")}) n`,
    values: parameters.values,
  };
}

/** Those of the candidates that are neither stored in the column nor `taken` for it. */
export function selectUnused(
  column: Column,
  taken: readonly string[],
  candidates: readonly string[],
): Statement {
  const { sql } = column.type;
  const parameters = new Parameters();
  return {
    text: `SELECT c FROM unnest(${parameters.add(candidates, "text[]")}) c
      WHERE NOT EXISTS (SELECT FROM ${tableOf(column.entity)} t WHERE ${columnOf("t", column)} = c::${sql})
        AND NOT EXISTS (SELECT FROM unnest(${parameters.add(taken, "text[]")}) v WHERE v::${sql} = c::${sql})`,
    values: parameters.values,
  };
}
