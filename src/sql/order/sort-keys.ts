import { entryOf } from "../../model/maps";
import type { CollectionRelation, Entity, ForeignKey, View } from "../../model/model";
import { allOf, alwaysHasParent, asBaseType } from "../conditions";
import { columnOf, columnsOf, equalColumns, equalsOf } from "../text";
import { firstRows } from "./first-rows";
import { orderClause, plainKey, type SortKey } from "./keyset";
import type { Items, Sight } from "./sight";
import { type Hop, isSingle, type OrderTerm, orderTerms, pathName } from "./terms";
import { type Held, heldByOwner, throughOwnersIndex } from "./through-index";

// An order by `album.title`, or by the number of `tracks`, needs values that the sorted rows do not hold. Each
// comes from a join that gives at most one row, so that a page and its cursor conditions work it out only once.
// Rows that the reader may not see are not counted, and a to-one that leads to one sorts as null.

export interface Sorting {
  /** One for each term. */
  readonly keys: readonly SortKey[];
  /** What the keys need, to follow the tables of the sorted rows. */
  readonly joins: string;
}

/** A table with at most one row that meets `on`. */
interface Joined {
  readonly from: string;
  readonly alias: string;
  readonly on: string;
}

/** A row that an order has reached, and whether it can be missing. */
interface Reached {
  readonly alias: string;
  readonly optional: boolean;
}

export function sortingOf(
  entity: Entity,
  terms: readonly OrderTerm[],
  { item, carrier }: Pick<Items, "item" | "carrier">,
  sight: Sight,
): Sorting {
  const joins: string[] = [];
  const reached = new Map<string, Reached>();

  function reach(path: readonly Hop[]): Reached {
    const hop = path.at(-1);
    if (!hop) return { alias: item, optional: false };
    return entryOf(reached, pathName(path), () => {
      const near = reach(path.slice(0, -1));
      const { from, alias, on, certain } = joinOf(hop, near.alias, sight);
      const optional = near.optional || !certain;
      // Only an inner join lets an index on the parent's column give the order.
      joins.push(` ${optional ? "LEFT JOIN" : "JOIN"} ${from} ON ${on}`);
      return { alias, optional };
    });
  }

  const keys = terms.map(({ path, column, descending }): SortKey => {
    if (!column) return { ...countKey(path, reach), descending };
    const { alias, optional } = reach(path);
    const holder = path.length === 0 && column.entity !== entity ? carrier : alias;
    const sql = sight.valueOf(column, holder);
    const join = path.length === 0 ? undefined : optional ? "outer" : "inner";
    const isStored = sql === columnOf(holder, column);
    return {
      sql: column.type.sortable ? asBaseType(column, sql) : `${sql}::text`,
      sqlType: column.type.sql,
      operatorSchema: column.type.operatorSchema,
      nullable: column.nullable || optional || !isStored,
      descending,
      stored:
        isStored && path.every(({ relation }) => relation.kind === "parent")
          ? { column, alias: holder, join }
          : undefined,
    };
  });
  return { keys, joins: joins.join("") };
}

/** The first item of the owner's collection, or of its view, as a table with the item's columns. */
export function firstItem(
  relation: CollectionRelation,
  view: View | undefined,
  owner: string,
  sight: Sight,
): Joined {
  const { target: entity, foreignKey } = relation;
  const rows = sight.itemsOf(relation, view, owner);
  const { keys, joins } = sortingOf(entity, orderTerms({ entity, relation, view }, []), rows, sight);
  const columns = columnsOf(rows.item, entity.columns);
  const alias = sight.parameters.alias();
  if (!foreignKey.indexed) {
    const { select, group, on } = groupedByOwner(foreignKey, rows.carrier, alias, owner);
    const order = orderClause([
      ...foreignKey.columns.map((column) => plainKey(column, rows.carrier)),
      ...keys,
    ]);
    const firsts = `SELECT DISTINCT ON (${group}) ${columns}, ${select} FROM ${rows.from}${joins} WHERE ${rows.visible} ${order}`;
    return { from: `LATERAL (${firsts}) ${alias}`, alias, on };
  }
  const first = firstRows(
    {
      select: [columns],
      from: rows.from + joins,
      where: rows.visible,
      keys,
      owner: ownedBy(foreignKey, rows.carrier, owner),
      ...sight.narrowingOf(relation, view),
    },
    "1",
  );
  return { from: `LATERAL (${first}) ${alias}`, alias, on: "TRUE" };
}

function joinOf(hop: Hop, owner: string, sight: Sight): Joined & { readonly certain?: boolean } {
  const { relation, view } = hop;
  if (relation.kind !== "parent") {
    return isSingle(hop) ? firstItem(relation, view, owner, sight) : itemCount(relation, view, owner, sight);
  }
  const { foreignKey } = relation;
  const { from, item, visible } = sight.parentsOf(relation, owner);
  return {
    from,
    alias: item,
    on: allOf([equalColumns(item, foreignKey.referenced, owner, foreignKey.columns), visible]),
    certain: visible === "TRUE" && alwaysHasParent(foreignKey) && !foreignKey.deferrable,
  };
}

/** A table with the column `n`. An owner with no items may have no row in it. */
function itemCount(
  relation: CollectionRelation,
  view: View | undefined,
  owner: string,
  sight: Sight,
): Joined {
  const { foreignKey } = relation;
  const { from, carrier, visible } = sight.itemsOf(relation, view, owner);
  const alias = sight.parameters.alias();
  if (!foreignKey.indexed) {
    const { select, group, on } = groupedByOwner(foreignKey, carrier, alias, owner);
    const counts = `SELECT count(*) n, ${select} FROM ${from} WHERE ${visible} GROUP BY ${group}`;
    return { from: `LATERAL (${counts}) ${alias}`, alias, on };
  }
  const { condition, order } = throughOwnersIndex(ownedBy(foreignKey, carrier, owner));
  const items = `SELECT FROM ${from} WHERE ${allOf([condition, visible])} ${orderClause(order)}`;
  return { from: `LATERAL (SELECT count(*) n FROM (${items}) items) ${alias}`, alias, on: "TRUE" };
}

function ownedBy(foreignKey: ForeignKey, carrier: string, owner: string): Held[] {
  const values = foreignKey.referenced.map((column) => columnOf(owner, column));
  return heldByOwner(foreignKey, carrier, values);
}

/** The count of a row that is missing itself is null, like its other values. */
function countKey(
  path: readonly Hop[],
  reach: (path: readonly Hop[]) => Reached,
): Omit<SortKey, "descending"> {
  const count = `coalesce(${reach(path).alias}.n, 0)`;
  const owner = reach(path.slice(0, -1));
  if (!owner.optional) return { sql: count, sqlType: "int8", nullable: false };
  const [key] = path[path.length - 1].relation.foreignKey.referenced;
  const [identity = key] = key.entity.primaryKey;
  const sql = `CASE WHEN ${columnOf(owner.alias, identity)} IS NOT NULL THEN ${count} END`;
  return { sql, sqlType: "int8", nullable: true };
}

/** With no index, a subquery for each owner would scan the table once for each. So all are worked out together. */
function groupedByOwner(
  { columns, referenced }: ForeignKey,
  carrier: string,
  alias: string,
  owner: string,
): { select: string; group: string; on: string } {
  return {
    select: columns.map((column, n) => `${columnOf(carrier, column)} "#${n}"`).join(", "),
    group: columnsOf(carrier, columns),
    on: allOf(
      referenced.map((column, n) => `${alias}."#${n}" ${equalsOf(column)} ${columnOf(owner, column)}`),
    ),
  };
}
