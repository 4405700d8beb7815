import { carrierTable } from "../filters/links";
import type { OrderTerm } from "../order/terms";
import { columnsOf, equalColumns, tableOf } from "../text";
import type { Selection, Source } from "./selection";

/**
 * The tables to take a page from. Where the junction alone decides the page, each item is looked up for its
 * link: a merge join would read every item that sorts before the first, however few of them the owner has.
 */
export function pageTables(
  { entity, relation, view, where }: Selection,
  terms: readonly OrderTerm[],
  { from, aliases: { item, carrier } }: Source,
): string {
  const [{ path, column }] = terms;
  const sortedByLink = path.length === 0 && column?.entity !== entity;
  if (relation?.kind !== "junction" || where || view?.where || !sortedByLink) return from;
  const { columns, referenced } = relation.farKey;
  const lookup = `SELECT ${columnsOf(item, entity.columns)} FROM ${tableOf(entity)} ${item} WHERE ${equalColumns(item, referenced, carrier, columns)}`;
  // OFFSET keeps the planner from turning the subquery back into a join.
  return `${carrierTable(relation, carrier)}, LATERAL (${lookup} OFFSET 0) ${item}`;
}
