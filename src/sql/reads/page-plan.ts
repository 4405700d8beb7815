import type { CollectionRelation, Column } from "../../model/model";
import { allOf, asBaseType } from "../conditions";
import { carrierTable, type LinkAliases } from "../filters/links";
import { narrowingOf } from "../filters/narrowing";
import { liveCondition } from "../filters/soft-delete";
import { whenCondition } from "../filters/when";
import { firstRows, type Scan } from "../order/first-rows";
import { orderClause, plainKey, type SortKey } from "../order/keyset";
import { indexFor, matching, throughOwnersIndex } from "../order/through-index";
import { columnOf, columnsOf, equalColumns, tableOf } from "../text";
import type { Selection, Source } from "./selection";

/** Past this size, a page is most likely its whole collection. */
const LARGEST_SOUGHT_PAGE = 1_001;

/** An item's key sorts as the junction's copy of it does, and the junction's index has that beside the owner. */
export function keyOnCarrier(
  key: SortKey,
  relation: CollectionRelation,
  { item, carrier }: LinkAliases,
): SortKey {
  if (relation.kind !== "junction" || key.stored?.alias !== item) return key;
  const { column } = key.stored;
  const copy = relation.farKey.columns[relation.farKey.referenced.indexOf(column)] as Column | undefined;
  if (copy?.type.sql !== column.type.sql || copy.definition?.collation !== column.definition?.collation) {
    return key;
  }
  const { sql, stored } = plainKey(copy, carrier);
  return { ...key, sql: asBaseType(copy, sql), stored };
}

/**
 * The tables to take a page from. Where the junction alone decides the page, each item is looked up for its
 * link: a merge join would read every item that sorts before the first, however few of them the owner has.
 */
export function pageTables(selection: Selection, [key]: readonly SortKey[], source: Source): string {
  const { entity, relation } = selection;
  const { item, carrier } = source.aliases;
  if (
    relation?.kind !== "junction" ||
    narrowingOf(selection, selection.visibility).narrowed ||
    key.stored?.alias !== carrier
  ) {
    return source.from;
  }
  const { columns, referenced } = relation.farKey;
  const lookup = `SELECT ${columnsOf(item, entity.columns)} FROM ${tableOf(entity)} ${item} WHERE ${equalColumns(item, referenced, carrier, columns)}`;
  // OFFSET keeps the planner from turning the subquery back into a join.
  return `${carrierTable(relation, carrier)}, LATERAL (${lookup} OFFSET 0) ${item}`;
}

/**
 * With an index on `shop_id` alone, a page of one shop's sales reads them all and sorts them. For a shop that has
 * much of the table it is far cheaper to walk the table in the page's order, but no statistic says whether its
 * sales are near. So for a large collection a short walk is tried first, and counts if it fills the page.
 */
export function nearbyOrAll(
  scan: Scan,
  { entity, relation }: Selection,
  source: Source,
  size: number,
  limit: string,
): string {
  const { item } = source.aliases;
  const { select, keys, owner, where } = scan;
  if (size > LARGEST_SOUGHT_PAGE || !canWalk(scan, source)) return firstRows(scan, limit);

  const columns = entity.columns.map((column) => columnOf(item, column));
  const table: Scan = {
    ...scan,
    select: columns,
    where: "TRUE",
    owner: [],
    constants: new Set(),
    narrowed: false,
  };
  const walk = firstRows(table, `300 + 10 * ${limit}`);
  const { condition, order } = throughOwnersIndex(owner);
  // The foreign key's index may be over the live rows, or start with the kind of a polymorphic link.
  const kind = relation ? whenCondition(relation.foreignKey, item, source.parameters) : "TRUE";
  const linked = allOf([condition, kind, liveCondition(entity, item)]);
  const isLarge = `EXISTS (SELECT FROM ${scan.from} WHERE ${linked} ${orderClause(order)} OFFSET 100 + ${limit})`;
  const wanted = allOf([isLarge, matching(owner), where]);
  const nearby = `SELECT ${select.join(", ")} FROM (${walk}) ${item} WHERE ${wanted} ${orderClause(keys)} LIMIT ${limit}`;
  const isFull = `(SELECT count(*) FROM nearby) = ${limit}`;
  return (
    `WITH nearby AS (${nearby}) SELECT * FROM nearby WHERE ${isFull} ` +
    `UNION ALL SELECT * FROM (${firstRows(scan, limit)}) sorted WHERE NOT ${isFull}`
  );
}

/** The walk must be short: its index has every row, its key few ties, and no policy hides rows from its limit. */
function canWalk({ keys, owner, constants }: Scan, { aliases: { item, carrier } }: Source): boolean {
  const [key] = keys;
  if (!key.stored || item !== carrier || keys.some(({ stored }) => stored?.alias !== item)) return false;
  if (owner.length === 0 || indexFor(owner, key, constants)) return false;
  const { column } = key.stored;
  const { entity, type } = column;
  const hasFewTies =
    ["DateTime", "LocalDateTime"].includes(type.kind) ||
    entity.uniqueKeys.some(({ columns }) => columns.length === 1 && columns[0] === column);
  const isIndexed = entity.sortedIndexes.some(
    ({ parts, partial }) => !partial && parts.at(0)?.column === column,
  );
  return isIndexed && hasFewTies && !column.nullable && !entity.rowSecurity && !entity.isInherited;
}
