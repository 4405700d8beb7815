import type { CollectionRelation, ForeignKey, JunctionRelation } from "../../model/model";
import { allOf, exists } from "../conditions";
import { columnsOf, equalColumns, equalTuple, type Parameters, sqlTypesOf, tableOf } from "../text";
import { liveCondition } from "./soft-delete";
import type { Visibility } from "./visibility";
import { whenCondition } from "./when";

/** The aliases of a collection's tables. Without a junction the item carries the link, and they are one. */
export interface LinkAliases {
  readonly item: string;
  readonly carrier: string;
}

export function linkAliases(relation: CollectionRelation, parameters: Parameters): LinkAliases {
  const item = parameters.alias();
  return { item, carrier: relation.kind === "junction" ? parameters.alias() : item };
}

/** The rows that carry a collection's links, one for each link. */
export function carrierTable(relation: CollectionRelation, alias: string): string {
  const carrier = relation.foreignKey.child;
  if (!carrier.junction?.allowsDuplicates || carrier.junction.keysDuplicates) {
    return `${tableOf(carrier)} ${alias}`;
  }
  const distinct =
    carrier.junction.linkColumns.length > 0
      ? `DISTINCT ON (${columnsOf("j", carrier.primaryKey)})`
      : "DISTINCT";
  return `(SELECT ${distinct} ${columnsOf("j", carrier.columns)} FROM ${tableOf(carrier)} j) ${alias}`;
}

/** The carriers, each beside its item. */
export function linkedTables(relation: CollectionRelation, { item, carrier }: LinkAliases): string {
  const carriers = carrierTable(relation, carrier);
  if (relation.kind === "children") return carriers;
  const { columns, referenced } = relation.farKey;
  return `${carriers} JOIN ${tableOf(relation.target)} ${item} ON ${equalColumns(item, referenced, carrier, columns)}`;
}

/** The row carries a link of the collection, and has not left it while it waits to be linked again or deleted. */
export function stillLinked(
  relation: CollectionRelation,
  carrier: string,
  parameters: Parameters,
  visibility: Visibility,
): string {
  const keys = relation.kind === "junction" ? [relation.foreignKey, relation.farKey] : [relation.foreignKey];
  return allOf([
    ...keys.map((key) => whenCondition(key, carrier, parameters)),
    relation.kind === "junction" ? isFirstOfItsPair(relation, carrier, parameters) : "TRUE",
    ...keys.map((key) => notReleased(key, carrier, parameters, visibility)),
  ]);
}

/** Of the junction's rows that repeat a pair, the one with the lowest key carries the link. */
function isFirstOfItsPair(
  { foreignKey, farKey }: JunctionRelation,
  carrier: string,
  parameters: Parameters,
): string {
  const { child } = foreignKey;
  if (!child.junction?.keysDuplicates) return "TRUE";
  const pair = [...foreignKey.linkingColumns, ...farKey.linkingColumns];
  const other = parameters.alias();
  return `NOT ${exists(`${tableOf(child)} ${other}`, [
    equalColumns(other, pair, carrier, pair),
    `(${columnsOf(other, child.primaryKey)}) < (${columnsOf(carrier, child.primaryKey)})`,
    liveCondition(child, other),
  ])}`;
}

function notReleased(
  key: ForeignKey,
  carrier: string,
  parameters: Parameters,
  visibility: Visibility,
): string {
  const released = visibility.released(key);
  if (released.length === 0) return "TRUE";
  const { primaryKey } = key.child;
  const alias = parameters.alias();
  const source = parameters.tuples(sqlTypesOf(primaryKey), released, alias);
  return `NOT ${exists(source, [equalTuple(carrier, primaryKey, alias)])}`;
}
