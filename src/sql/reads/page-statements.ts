import type { Statement } from "../../database/connection";
import type { Column, Raw } from "../../model/column";
import { allOf } from "../conditions";
import { follows, orderClause, type OrderTerm, reversed, type SortKey } from "./order";
import { ownedThroughIndex, pageTables } from "./page-plan";
import { type Owners, ownersOf, readStatement, type Selection, type Source, sourceOf } from "./selection";
import { columnOf } from "../text";

export interface PageQuery extends Selection {
  readonly terms: readonly OrderTerm[];
  readonly after?: readonly Raw[];
  readonly before?: readonly Raw[];
  /** The cursors' own rows are in the range. */
  readonly inclusive?: boolean;
  /** The rows are taken from the end, and come last first. */
  readonly backward: boolean;
}

/** A result row has the item's columns first and, in a collection, its owner's number last. */
export interface PageLayout {
  readonly columns: readonly Column[];
  /** The junction's whole row follows the item's. */
  readonly hasLink: boolean;
  /** Rows with no key may be equal, so their cursor is their number, which follows the columns. */
  readonly numbered: boolean;
  /** Where the values of a row's cursor are. */
  readonly cursor: readonly number[];
}

/** The most rows for one owner, and for all of them together. */
export interface RowLimits {
  readonly each: number;
  readonly all: number;
}

/** One owner's rows, or all of them, ready to be cut at a cursor. */
interface Listing {
  readonly select: readonly string[];
  readonly from: string;
  readonly where: string;
  readonly keys: readonly SortKey[];
}

export function layoutOf({ entity, relation }: Selection, terms: readonly OrderTerm[]): PageLayout {
  const junction = relation?.kind === "junction" ? relation.foreignKey.child : undefined;
  const hasLink = Boolean(junction?.junction?.linkColumns.length);
  const linkColumns = junction && hasLink ? junction.columns : [];
  const columns = [...new Set([...entity.columns, ...linkColumns, ...terms.map((term) => term.column)])];
  const numbered = entity.primaryKey.length === 0;
  const cursor = numbered ? [columns.length] : terms.map((term) => columns.indexOf(term.column));
  return { columns, hasLink, numbered, cursor };
}

/** The first rows of each owner, in order. */
export function pageStatement(
  query: PageQuery,
  layout: PageLayout,
  owners: Owners,
  limits: RowLimits,
): Statement {
  const source = sourceOf(query);
  const { parameters } = source;
  const { entity, relation, after, before, inclusive = false } = query;
  const ownership = relation && ownersOf(relation, owners, source);
  const manyOwners = relation && owners.length > 1 && !layout.numbered;
  const pinned =
    manyOwners && relation.foreignKey.indexed
      ? ownedThroughIndex(relation, source.aliases.carrier)
      : undefined;
  const { select, from, where, keys } = listingOf(query, layout, source, (pinned ?? ownership)?.owned);
  const inRange = allOf([
    where,
    after ? follows(keys, after, inclusive, parameters) : "TRUE",
    before ? follows(reversed(keys), before, inclusive, parameters) : "TRUE",
  ]);
  const sortKeys = pinned ? [pinned.lead, ...keys] : keys;
  const order = orderClause(query.backward ? reversed(sortKeys) : sortKeys);
  const each = parameters.add(limits.each, "int8");
  const page = `SELECT ${select.join(", ")} FROM ${from} WHERE ${inRange} ${order} LIMIT ${each}`;
  if (!ownership) return readStatement(entity, page, parameters, source.compared);

  const all = parameters.add(limits.all, "int8");
  if (relation.foreignKey.indexed || !manyOwners) {
    // Only a nested loop can run this join, so each page keeps its order with no second sort.
    const text = `SELECT p.*, o.n FROM ${ownership.table}, LATERAL (${page}) p LIMIT ${all}`;
    return readStatement(entity, text, parameters, source.compared);
  }
  // With no index, a page for each owner would scan the table once for each.
  const names = select.map((_, n) => `c${n}`).join(", ");
  const place = `row_number() OVER (PARTITION BY o.n ${order})`;
  const ranked = `SELECT ${select.join(", ")}, o.n, ${place} FROM ${ownership.table}, ${from} WHERE ${inRange}`;
  const text = `SELECT ${names}, n FROM (${ranked}) p(${names}, n, place) WHERE place <= ${each} ORDER BY n, place LIMIT ${all}`;
  return readStatement(entity, text, parameters, source.compared);
}

/** The rows behind a page: from the cursor that it starts at, the other way. */
export function behind(query: PageQuery): PageQuery | undefined {
  const turned = { ...query, backward: !query.backward, inclusive: true };
  if (query.backward) return query.before && { ...turned, after: query.before, before: undefined };
  return query.after && { ...turned, before: query.after, after: undefined };
}

function listingOf(query: PageQuery, layout: PageLayout, source: Source, owned = "TRUE"): Listing {
  const { item, carrier } = source.aliases;
  const sqlOf = (column: Column): string => columnOf(column.entity === query.entity ? item : carrier, column);
  if (query.after || query.before) for (const { column } of query.terms) source.compared.add(column);

  const select = layout.columns.map(sqlOf);
  const where = allOf([owned, source.where]);
  const keys = query.terms.map(({ column, descending }) => ({
    sql: column.type.sortable ? sqlOf(column) : `${sqlOf(column)}::text`,
    sqlType: column.type.sql,
    nullable: column.nullable,
    descending,
  }));
  if (!layout.numbered) return { select, from: pageTables(query, query.terms, source), where, keys };

  const names = [...select.map((_, n) => `c${n}`), "place"];
  const numbered = `SELECT ${select.join(", ")}, row_number() OVER (${orderClause(keys)}) FROM ${source.from} WHERE ${where}`;
  return {
    select: names.map((name) => `r.${name}`),
    from: `(${numbered}) r(${names.join(", ")})`,
    where: "TRUE",
    keys: [{ sql: "r.place", sqlType: "int8", nullable: false, descending: false }],
  };
}
