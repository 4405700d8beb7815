import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { allOf } from "../conditions";
import { sightOf } from "../filters/filter";
import { narrowingOf } from "../filters/narrowing";
import { between, firstRows, type Scan } from "../order/first-rows";
import { boundsAt, orderClause, reversed } from "../order/keyset";
import { sortingOf } from "../order/sort-keys";
import type { OrderTerm } from "../order/terms";
import type { ScopedStatement } from "../row-scopes";
import { columnOf, Parameters } from "../text";
import { keyOnCarrier, nearbyOrAll, pageTables } from "./page-plan";
import { type Projection, projectionOf, selectList, type Wanted } from "./projection";
import {
  type Owners,
  ownersOf,
  type Selection,
  selectionStatement,
  type Source,
  sourceOf,
} from "./selection";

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
  readonly item: Projection;
  /** The junction's row, which follows the item's. */
  readonly link: Projection | undefined;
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

export interface PageStatement extends ScopedStatement {
  readonly owners: Owners;
  /** In a collection, where the owners' keys are among the values. The limit for all of them follows. */
  readonly ownersAt: number | undefined;
}

/** One owner's rows, or all of them, ready to be cut at a cursor. */
type Listing = Pick<Scan, "select" | "from" | "where" | "keys">;

export function layoutOf(
  selection: Selection,
  terms: readonly OrderTerm[],
  wanted: Wanted | undefined,
  mayEdit: boolean,
): PageLayout {
  const { entity, relation } = selection;
  const junction = relation?.kind === "junction" ? relation.foreignKey.child : undefined;
  const hasLink =
    junction?.junction?.linkColumns.length &&
    (wanted?.columns.some((column) => column.entity === junction) ?? true);
  const item = projectionOf(entity, wanted, mayEdit);
  const link = hasLink ? projectionOf(junction, wanted, mayEdit) : undefined;
  const columns = [...item.columns, ...(link?.columns ?? [])];
  if (entity.primaryKey.length === 0) return { item, link, numbered: true, cursor: [columns.length] };

  let next = columns.length;
  const cursor = terms.map((term) => {
    const column = storedColumnOf(term, selection);
    return column && columns.includes(column) && !item.ifSmall.includes(column)
      ? columns.indexOf(column)
      : next++;
  });
  return { item, link, numbered: false, cursor };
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
): PageStatement {
  const source = sourceOf(query);
  const { parameters } = source;
  const { relation } = query;
  const each = parameters.add(limits.each, "int8");
  const ownersAt = relation && parameters.values.length;
  const statement = (text: string): PageStatement => ({
    ...selectionStatement(query, owners, text, source),
    owners,
    ownersAt,
  });
  if (!relation) return statement(firstRows(scanOf(query, layout, source), each));

  const { table, owned, held } = ownersOf(relation, owners, source);
  const all = parameters.add(limits.all, "int8");
  // Only a nested loop can run this join, so each page keeps its order with no second sort.
  const forEachOwner = (page: string): PageStatement =>
    statement(`SELECT p.*, o.n FROM ${table}, LATERAL (${page}) p LIMIT ${all}`);
  if (layout.numbered) return forEachOwner(firstRows(scanOf(query, layout, source, owned), each));

  const scan = scanOf(query, layout, source);
  const { indexed } = relation.foreignKey;
  const joined = { ...scan, where: allOf([owned, scan.where]) };
  if (owners.length > 1) {
    if (indexed) return forEachOwner(firstRows({ ...scan, owner: held }, each));
    return statement(rankedTogether(joined, table, each, all));
  }
  // An order by another table's column may best start from that table.
  if (!indexed || scan.keys[0].stored?.alias !== source.aliases.carrier) {
    return forEachOwner(firstRows(joined, each));
  }
  return forEachOwner(nearbyOrAll({ ...scan, owner: held }, query, source, limits.each, each));
}

/** With no index, a page for each owner would scan the table once for each. */
function rankedTogether(scan: Scan, owners: string, each: string, all: string): string {
  const { select, from, where, keys } = scan;
  const names = select.map((_, n) => `c${n}`).join(", ");
  const place = `row_number() OVER (PARTITION BY o.n ${orderClause(keys)})`;
  const ranked = `SELECT ${select.join(", ")}, o.n, ${place} FROM ${owners}, ${from} WHERE ${allOf([where, between(scan)])}`;
  return `SELECT ${names}, n FROM (${ranked}) p(${names}, n, place) WHERE place <= ${each} ORDER BY n, place LIMIT ${all}`;
}

/** The rows behind a page: from the cursor that it starts at, the other way. */
export function behind(query: PageQuery): PageQuery | undefined {
  const turned = { ...query, backward: !query.backward, inclusive: true };
  if (query.backward) return query.before && { ...turned, after: query.before, before: undefined };
  return query.after && { ...turned, before: query.after, after: undefined };
}

/** The listing between the query's cursors, in the direction in which it is read. */
function scanOf(query: PageQuery, layout: PageLayout, source: Source, owned = "TRUE"): Scan {
  const { backward, inclusive = false } = query;
  const listing = listingOf(query, layout, source, owned);
  const [after, before] = boundsAt(listing.keys, [query.after, query.before], inclusive, source.parameters);
  const direction = backward
    ? { keys: reversed(listing.keys), start: before, end: after }
    : { start: after, end: before };
  return { ...listing, ...direction, owner: [], ...narrowingOf(query, query.visibility) };
}

function listingOf(query: PageQuery, layout: PageLayout, source: Source, owned: string): Listing {
  const { item, carrier } = source.aliases;
  if (query.after || query.before) {
    for (const { column } of query.terms) if (column) source.compared.add(column);
  }

  const select = [...selectList(item, layout.item), ...(layout.link ? selectList(carrier, layout.link) : [])];
  const where = allOf([owned, source.where]);
  const { keys, joins } = sortingOf(query.entity, query.terms, source.aliases, source.sight);
  if (!layout.numbered) {
    const computed = keys.filter((_, n) => layout.cursor[n] >= select.length).map(({ sql }) => sql);
    const { relation } = query;
    const sortedBy = relation ? keys.map((key) => keyOnCarrier(key, relation, source.aliases)) : keys;
    const from = pageTables(query, sortedBy, source) + joins;
    return { select: [...select, ...computed], from, where, keys: sortedBy };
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
