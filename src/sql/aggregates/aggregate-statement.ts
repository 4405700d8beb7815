import type { Statement } from "../../database/connection";
import type { Column } from "../../model/model";
import { allOf } from "../conditions";
import { narrowingOf } from "../filters/narrowing";
import { orderClause, plainKey } from "../order/keyset";
import type { Sight } from "../order/sight";
import { type Held, indexFor, throughOwnersIndex } from "../order/through-index";
import type { RowLimits } from "../reads/page-statements";
import {
  type Owners,
  ownersOf,
  type Selection,
  selectionStatement,
  type Source,
  sourceOf,
} from "../reads/selection";
import { columnOf } from "../text";
import { type Aggregation, columnsAggregated, type Measure } from "./aggregation";
import { groupKeyOf, measureOf } from "./functions";

// An aggregate has two levels. The inner one gives each row's values as the reader may see them, with dates cut
// to their unit; the outer one groups those. So no total can depend on a value that the reader could not select.

/** The rows to aggregate. */
export interface AggregatedRows {
  readonly from: string;
  readonly where: string;
  readonly sight: Pick<Sight, "parameters" | "valueOf">;
  readonly alias: string;
  /** An `ORDER BY` that makes the planner read them through an index. */
  readonly order?: string;
}

/** The parts of an aggregate's query. */
interface Clauses {
  readonly measures: readonly string[];
  readonly inputs: readonly string[];
  readonly keys: readonly string[];
  /** Empty without groups. */
  readonly order: string;
}

/** Rows of the measures and their owner's number, each owner's groups in order. An owner may have no row. */
export function aggregateStatement(
  selection: Selection,
  aggregation: Aggregation,
  owners: Owners,
  limits: RowLimits,
): Statement {
  const source = sourceOf(selection);
  const { relation } = selection;
  const { parameters, compared } = source;
  // To name them if PostgreSQL does not know the time zone.
  for (const { column, unit } of aggregation.grouping?.keys ?? []) if (unit) compared.add(column);
  const rows = { ...source, alias: source.aliases.item };
  const statement = (text: string): Statement => selectionStatement(selection, owners, text, source);
  if (!relation) return statement(`SELECT a.*, 1 FROM (${ofOneOwner(aggregation, rows, limits)}) a`);

  const { table, owned, held } = ownersOf(relation, owners, source);
  const where = allOf([owned, source.where]);
  if (!relation.foreignKey.indexed && owners.length > 1) {
    // With no index, an aggregate for each owner would scan the table once for each.
    const all = { ...rows, from: `${table}, ${source.from}`, where };
    return statement(ofAllOwners(aggregation, all, "o.n", limits));
  }
  const pinned = needsPin(selection, aggregation, held, source, owners.length) && throughOwnersIndex(held);
  const own = pinned
    ? { where: allOf([pinned.condition, source.where]), order: orderClause(pinned.order) }
    : { where };
  const each = ofOneOwner(aggregation, { ...rows, ...own }, limits);
  // Only a nested loop can run this join, so each owner's groups keep their order.
  return statement(
    `SELECT a.*, o.n FROM ${table}, LATERAL (${each}) a LIMIT ${parameters.add(limits.all, "int8")}`,
  );
}

/**
 * Whether to hold the planner to the foreign key's index. For a `min` or `max` it would walk the index of that column
 * until it meets a row of the owner, which is right only where that index starts with the owner.
 */
function needsPin(
  selection: Selection,
  { measures, grouping }: Aggregation,
  held: readonly Held[],
  source: Source,
  owners: number,
): boolean {
  const extremes = measures.flatMap(({ kind, column }) => (kind === "min" || kind === "max" ? [column] : []));
  if (grouping || extremes.length < measures.length || !selection.relation?.foreignKey.indexed) {
    return owners > 1;
  }
  const { constants } = narrowingOf(selection, selection.visibility);
  return !extremes.every((column) => indexFor(held, plainKey(column, source.aliases.item), constants));
}

/** The same result from one pass over the rows of all owners. `owner` gives the number of a row's. */
export function ofAllOwners(
  aggregation: Aggregation,
  rows: AggregatedRows,
  owner: string,
  limits: RowLimits,
): string {
  const { measures, inputs, keys, order } = clausesOf(aggregation, rows);
  const from = `FROM ${inner([...inputs, `${owner} n`], rows)} GROUP BY ${["r.n", ...keys].join(", ")}`;
  if (!aggregation.grouping) return `SELECT ${measures.join(", ")}, r.n ${from}`;

  const names = measures.map((_, n) => `m${n}`).join(", ");
  const ranked = `SELECT ${measures.join(", ")}, r.n, row_number() OVER (PARTITION BY r.n ${order}) ${from}`;
  const [each, all] = [limits.each, limits.all].map((limit) => rows.sight.parameters.add(limit, "int8"));
  return `SELECT ${names}, n FROM (${ranked}) a(${names}, n, place) WHERE place <= ${each} ORDER BY n, place LIMIT ${all}`;
}

function ofOneOwner(aggregation: Aggregation, rows: AggregatedRows, limits: RowLimits): string {
  const { measures, inputs, keys, order } = clausesOf(aggregation, rows);
  const select = `SELECT ${measures.join(", ")} FROM ${inner(inputs, rows)}`;
  if (!aggregation.grouping) return select;
  return `${select} GROUP BY ${keys.join(", ")} ${order} LIMIT ${rows.sight.parameters.add(limits.each, "int8")}`;
}

function inner(inputs: readonly string[], { from, where, order = "" }: AggregatedRows): string {
  return `(SELECT ${inputs.join(", ")} FROM ${from} WHERE ${where} ${order}) r`;
}

function clausesOf(aggregation: Aggregation, rows: AggregatedRows): Clauses {
  const { keys: groupKeys = [], order = [], timeZone } = aggregation.grouping ?? {};
  const zone = (): string => rows.sight.parameters.add(timeZone, "text");
  const inputs = [
    ...columnsAggregated(aggregation).map((column) => `${inputOf(column, rows)} v${column.index}`),
    ...groupKeys.map((key) => `${groupKeyOf(key, inputOf(key.column, rows), zone)} k${key.column.index}`),
  ];
  const keys = groupKeys.map(({ column }) => `r.k${column.index}`);
  const terms = [
    ...order,
    ...groupKeys.map(({ column, descending }) => ({ measure: { kind: "key", column } as const, descending })),
  ].map(({ measure, descending }) => sqlOf(measure) + (descending ? " DESC" : ""));

  return {
    measures: aggregation.measures.map(sqlOf),
    inputs,
    keys,
    order: keys.length === 0 ? "" : `ORDER BY ${terms.join(", ")}`,
  };
}

function sqlOf({ kind, column }: Measure): string {
  if (kind === "count") return "count(*)";
  return kind === "key" ? `r.k${column.index}` : measureOf(kind, column, `r.v${column.index}`);
}

/** The rows of a subtype that lacks the field may still hold its default, which must not count. */
function inputOf(column: Column, { sight, alias }: AggregatedRows): string {
  const value = sight.valueOf(column, alias);
  const { subtypes, entity } = column;
  if (!subtypes || !entity.inheritance) return value;
  const labels = sight.parameters.add(
    subtypes.map(({ label }) => label),
    "text[]",
  );
  return `CASE WHEN ${columnOf(alias, entity.inheritance.discriminator)}::text = ANY (${labels}) THEN ${value} END`;
}
