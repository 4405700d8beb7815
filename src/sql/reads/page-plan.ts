import type { CollectionRelation } from "../../model/model";
import { allOf } from "../conditions";
import { carrierTable } from "../filters/links";
import type { OrderTerm, SortKey } from "./order";
import type { Selection, Source } from "./selection";
import { columnOf, columnsOf, equalColumns, tableOf } from "../text";

// The planner assumes that an owner's items are spread evenly over their table. Where they are not, its
// plan for a short page reads the whole table. These two forms keep the cost within the collection.

/**
 * Matches the carriers of the owner `o` so that only the foreign key's index can give the order. With a
 * plain `=`, the planner may walk the primary key in search of them, once for each owner. `lead` must come
 * first in the order.
 */
export function ownedThroughIndex(
  { foreignKey: { columns } }: CollectionRelation,
  carrier: string,
): { owned: string; lead: SortKey } | undefined {
  const lead = columns.find((column) => !column.entity.primaryKey.includes(column)) ?? columns[0];
  if (lead.type.kind === "List") return undefined;
  const matches = columns.map(
    (column, n) => `${columnOf(carrier, column)} = ${column === lead ? `ANY (ARRAY[o.v${n}])` : `o.v${n}`}`,
  );
  return {
    owned: allOf(matches),
    lead: { sql: columnOf(carrier, lead), sqlType: lead.type.sql, nullable: false, descending: false },
  };
}

/**
 * The tables to take a page from. Where the junction alone decides the page, each item is looked up for its
 * link: a merge join would read every item that sorts before the first.
 */
export function pageTables(
  { entity, relation, view, where }: Selection,
  terms: readonly OrderTerm[],
  { from, aliases: { item, carrier } }: Source,
): string {
  if (relation?.kind !== "junction" || where || view?.where || terms[0].column.entity === entity) return from;
  const { columns, referenced } = relation.farKey;
  const lookup = `SELECT ${columnsOf("f", entity.columns)} FROM ${tableOf(entity)} f WHERE ${equalColumns("f", referenced, carrier, columns)}`;
  // OFFSET keeps the planner from turning the subquery back into a join.
  return `${carrierTable(relation, carrier)}, LATERAL (${lookup} OFFSET 0) ${item}`;
}
