import type { Statement } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { allOf } from "../conditions";
import { sightOf } from "../filters/filter";
import { follows, orderClause, reversed, type SortKey } from "../order/keyset";
import { sortingOf } from "../order/sort-keys";
import type { OrderTerm } from "../order/terms";
import { ownedThroughIndex } from "../order/through-index";
import { columnOf, Parameters } from "../text";
import { pageTables } from "./page-plan";
import { type Owners, ownersOf, readStatement, type Selection, type Source, sourceOf } from "./selection";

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
  /** Rows with no key may be equal, so their cursor is their number. */
  readonly numbered: boolean;
  /** Where the values of a row's cursor are. Those that are not among the columns follow them. */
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

export function layoutOf(selection: Selection, terms: readonly OrderTerm[]): PageLayout {
  const { entity, relation } = selection;
  const junction = relation?.kind === "junction" ? relation.foreignKey.child : undefined;
  const hasLink = Boolean(junction?.junction?.linkColumns.length);
  const columns = [...entity.columns, ...(junction && hasLink ? junction.columns : [])];
  if (entity.primaryKey.length === 0) return { columns, hasLink, numbered: true, cursor: [columns.length] };

  let next = columns.length;
  const cursor = terms.map((term) => {
    const column = storedColumnOf(term, selection);
    return column && columns.includes(column) ? columns.indexOf(column) : next++;
  });
  return { columns, hasLink, numbered: false, cursor };
}

/** The column of the item or its junction, if the term sorts by just what is stored in it. */
export function storedColumnOf({ path, column }: OrderTerm, { visibility }: Selection): Column | undefined {
  if (!column || path.length > 0) return undefined;
  const sight = sightOf({ parameters: new Parameters(), visibility });
  return sight.valueOf(column, "i") === columnOf("i", column) ? column : undefined;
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
      ? ownedThroughIndex(
          relation.foreignKey,
          source.aliases.carrier,
          relation.foreignKey.columns.map((_, n) => `o.v${n}`),
        )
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
  if (query.after || query.before) {
    for (const { column } of query.terms) if (column) source.compared.add(column);
  }

  const select = layout.columns.map(sqlOf);
  const where = allOf([owned, source.where]);
  const { keys, joins } = sortingOf(query.entity, query.terms, source.aliases, source.sight);
  if (!layout.numbered) {
    const computed = keys.filter((_, n) => layout.cursor[n] >= select.length).map(({ sql }) => sql);
    const from = pageTables(query, query.terms, source) + joins;
    return { select: [...select, ...computed], from, where, keys };
  }

  const names = [...select.map((_, n) => `c${n}`), "place"];
  const numbered = `SELECT ${select.join(", ")}, row_number() OVER (${orderClause(keys)}) FROM ${source.from}${joins} WHERE ${where}`;
  return {
    select: names.map((name) => `r.${name}`),
    from: `(${numbered}) r(${names.join(", ")})`,
    where: "TRUE",
    keys: [{ sql: "r.place", sqlType: "int8", nullable: false, descending: false }],
  };
}
