import type { Statement } from "../database/connection";
import type { Column, Raw } from "../model/column";
import { allOf, exists } from "./conditions";
import { follows, orderClause, type OrderTerm, reversed, type SortKey } from "./order";
import { type Owners, ownersOf, readStatement, type Selection, type Source, sourceOf } from "./selection";
import { columnOf } from "./text";

export interface PageQuery extends Selection {
  readonly terms: readonly OrderTerm[];
  readonly after?: readonly Raw[];
  readonly before?: readonly Raw[];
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

/** Up to `limits.each` rows for each owner, in order, and no more than `limits.all` together. */
export function pageStatement(
  query: PageQuery,
  layout: PageLayout,
  owners: Owners,
  limits: { readonly each: number; readonly all: number },
): Statement {
  const source = sourceOf(query);
  const { parameters } = source;
  const { entity, relation, after, before } = query;
  const ownership = relation && ownersOf(relation, owners, source);
  const { select, from, where, keys } = listingOf(query, layout, source, ownership?.owned);
  const inRange = allOf([
    where,
    after ? follows(keys, after, false, parameters) : "TRUE",
    before ? follows(reversed(keys), before, false, parameters) : "TRUE",
  ]);
  const order = orderClause(query.backward ? reversed(keys) : keys);
  const each = parameters.add(limits.each, "int8");
  const page = `SELECT ${select.join(", ")} FROM ${from} WHERE ${inRange} ${order} LIMIT ${each}`;
  if (!ownership) return readStatement(entity, page, parameters, source.compared);

  const all = parameters.add(limits.all, "int8");
  if (relation.foreignKey.indexed || layout.numbered || owners.length === 1) {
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

/** The numbers of the owners that have rows behind the page: at the cursor it starts from, or further back. */
export function behindStatement(
  query: PageQuery,
  layout: PageLayout,
  owners: Owners,
  start: readonly Raw[],
): Statement {
  const source = sourceOf(query);
  const ownership = query.relation && ownersOf(query.relation, owners, source);
  const { from, where, keys } = listingOf(query, layout, source, ownership?.owned);
  const behind = exists(from, [
    where,
    follows(query.backward ? keys : reversed(keys), start, true, source.parameters),
  ]);
  const text = `SELECT ${ownership ? `o.n FROM ${ownership.table}` : "1"} WHERE ${behind}`;
  return readStatement(query.entity, text, source.parameters, source.compared);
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
  if (!layout.numbered) return { select, from: source.from, where, keys };

  const names = [...select.map((_, n) => `c${n}`), "place"];
  const numbered = `SELECT ${select.join(", ")}, row_number() OVER (${orderClause(keys)}) FROM ${source.from} WHERE ${where}`;
  return {
    select: names.map((name) => `r.${name}`),
    from: `(${numbered}) r(${names.join(", ")})`,
    where: "TRUE",
    keys: [{ sql: "r.place", sqlType: "int8", nullable: false, descending: false }],
  };
}
