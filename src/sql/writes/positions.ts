import type { Statement } from "../../database/connection";
import type { CollectionRelation, Column, ForeignKey, Relation } from "../../model/model";
import { allOf } from "../conditions";
import { memberCondition } from "../filters/members";
import type { Visibility } from "../filters/visibility";
import { whenCondition } from "../filters/when";
import {
  columnOf,
  columnsOf,
  equalTuple,
  holdsItsKey,
  Parameters,
  quote,
  sqlTypesOf,
  tableNameOf,
  tableOf,
  type Tuples,
} from "../text";
import { isTarget } from "./rows";

export type OrderedRelation = CollectionRelation & { readonly position: { column: Column; from: number } };

export function isOrdered(relation: Relation): relation is OrderedRelation {
  return relation.kind !== "parent" && relation.position !== undefined;
}

/** Gives, for each of `keys` that is in one of the lists: the key's number, the owner's, and its rank. */
export function selectRanks(
  relation: OrderedRelation,
  owners: Tuples,
  keys: Tuples,
  visibility: Visibility,
): Statement {
  const key = relation.foreignKey.child.primaryKey;
  const parameters = new Parameters();
  const lists = rankedLists(relation, owners, parameters, visibility);
  const wanted = parameters.tuples(sqlTypesOf(key), keys, "k");
  // Grouping pairs the two sides in linear time. A join could be planned as a loop over both.
  const names = key.map((_, n) => `v${n}`).join(", ");
  const sides = `SELECT ${names}, NULL::int8 AS k, o, rank FROM (${lists}) r UNION ALL SELECT ${names}, n, NULL, NULL FROM ${wanted}`;
  return {
    text: `SELECT max(k), max(o), max(rank) FROM (${sides}) s GROUP BY ${names} HAVING count(*) = 2`,
    values: parameters.values,
  };
}

/** Each tuple is an owner's key and a position. Gives, for each in turn, how many members stand ahead of it. */
export function countMembersAhead(
  relation: OrderedRelation,
  places: Tuples,
  visibility: Visibility,
): Statement {
  const { referenced } = relation.foreignKey;
  const parameters = new Parameters();
  const source = parameters.tuples([...sqlTypesOf(referenced), "numeric"], places, "o");
  const place = `o.v${referenced.length}`;
  const isAhead = `(${columnOf("c", relation.position.column)} < ${place} OR ${place} IS NULL)`;
  const member = memberCondition(relation, "c", parameters, visibility);
  const count = `SELECT count(*) ${carriers(relation, parameters)} AND ${allOf([member, isAhead])}`;
  return { text: `SELECT (${count}) FROM ${source} ORDER BY o.n`, values: parameters.values };
}

/**
 * Renumbers lists by rank. Each tuple is an owner's key; the ranks at which runs of rows begin, ascending
 * from 0; what to add to a rank in each run to get its position (null: leave it); and how far above that
 * position to park the rows that have to move.
 */
export function shiftPositions(relation: OrderedRelation, lists: Tuples, visibility: Visibility): Statement {
  const { child, referenced } = relation.foreignKey;
  const { column } = relation.position;
  const [starts, offsets, park] = [0, 1, 2].map((n) => referenced.length + n);
  const parameters = new Parameters();
  const source = parameters.tuples([...sqlTypesOf(referenced), "int8[]", "int8[]", "int8"], lists, "o");
  // OFFSET has the arrays parsed once and not for each row. A WITH would too, but a table with rules refuses it.
  const owners = `(SELECT * FROM ${source} OFFSET 0) o`;
  const position = `r.rank + o.v${offsets}[width_bucket(r.rank, o.v${starts})]`;
  const targets = `SELECT r.*, ${position} AS target, o.v${park} AS park FROM ${owners}, LATERAL (${ranked(relation, parameters, visibility)}) r`;
  return {
    text:
      `UPDATE ${tableNameOf(child)} t SET ${quote(column.sqlName)} = s.target + s.park FROM (${targets}) s ` +
      `WHERE ${isTarget(child, "s")} AND s.target IS NOT NULL AND ${columnOf("t", column)} IS DISTINCT FROM s.target`,
    values: parameters.values,
    about: { entity: child.name, action: "update", fields: [column.name] },
  };
}

/**
 * The same for lists whose positions are their ranks, which need no sorting. After the owner's key come the
 * positions at which runs begin; how far each run moves (null: not at all); and the first and last position to move.
 */
export function slidePositions(relation: OrderedRelation, lists: Tuples): Statement {
  const { child, referenced } = relation.foreignKey;
  const { column } = relation.position;
  const [starts, distances, first, last] = [0, 1, 2, 3].map((n) => `o.v${referenced.length + n}`);
  const parameters = new Parameters();
  const source = parameters.tuples(
    [...sqlTypesOf(referenced), "int8[]", "int8[]", "int8", "int8"],
    lists,
    "o",
  );
  const position = columnOf("t", column);
  const distance = `${distances}[width_bucket(${position}::int8, ${starts})]`;
  const where = allOf([
    isOwned(relation.foreignKey, "t", parameters),
    `${position} BETWEEN ${first} AND ${last} AND ${distance} IS NOT NULL`,
    holdsItsKey(child, "t"),
  ]);
  // A single tuple's values are constants as they are, from which the planner can tell how many rows move.
  const owners = lists.length === 1 ? source : `(SELECT * FROM ${source} OFFSET 0) o`;
  return {
    text: `UPDATE ${tableNameOf(child)} t SET ${quote(column.sqlName)} = ${position} + ${distance} FROM ${owners} WHERE ${where}`,
    values: parameters.values,
    about: { entity: child.name, action: "update", fields: [column.name] },
  };
}

/** Brings parked positions down. Each tuple is an owner's key, the lowest parked position, and the distance. */
export function unparkPositions(relation: OrderedRelation, lists: Tuples): Statement {
  const { child, referenced } = relation.foreignKey;
  const position = columnOf("t", relation.position.column);
  const parameters = new Parameters();
  const source = parameters.tuples([...sqlTypesOf(referenced), "int8", "int8"], lists, "o");
  return {
    text:
      `UPDATE ${tableNameOf(child)} t SET ${quote(relation.position.column.sqlName)} = ${position} - o.v${referenced.length + 1} ` +
      `FROM ${source} WHERE ${isOwned(relation.foreignKey, "t", parameters)} AND ${allOf([`${position} >= o.v${referenced.length}`, holdsItsKey(child, "t")])}`,
    values: parameters.values,
    about: { entity: child.name, action: "update", fields: [relation.position.column.name] },
  };
}

function rankedLists(
  relation: OrderedRelation,
  owners: Tuples,
  parameters: Parameters,
  visibility: Visibility,
): string {
  const source = ownerSource(relation, owners, parameters);
  return `SELECT r.*, o.n AS o FROM ${source}, LATERAL (${ranked(relation, parameters, visibility)}) r`;
}

/** The rows under the owner `o`, numbered from 0: its members in order, then the rows that are hidden. */
function ranked(relation: OrderedRelation, parameters: Parameters, visibility: Visibility): string {
  const { primaryKey } = relation.foreignKey.child;
  const key = primaryKey.map((column, n) => `${columnOf("c", column)} AS v${n}`).join(", ");
  const member = memberCondition(relation, "c", parameters, visibility);
  const tieBreak = relation.kind === "junction" ? relation.farKey.columns : primaryKey;
  const order = columnsOf("c", [relation.position.column, ...tieBreak]);
  const hiddenLast = member === "TRUE" ? "" : `(${member}) IS NOT TRUE, `;
  return `SELECT ${key}, row_number() OVER (ORDER BY ${hiddenLast}${order}) - 1 AS rank ${carriers(relation, parameters)}`;
}

function carriers({ foreignKey }: OrderedRelation, parameters: Parameters): string {
  return `FROM ${tableOf(foreignKey.child)} c WHERE ${isOwned(foreignKey, "c", parameters)}`;
}

/** The row points at the owner `o`. */
function isOwned(foreignKey: ForeignKey, alias: string, parameters: Parameters): string {
  return allOf([equalTuple(alias, foreignKey.columns, "o"), whenCondition(foreignKey, alias, parameters)]);
}

function ownerSource({ foreignKey }: OrderedRelation, owners: Tuples, parameters: Parameters): string {
  return parameters.tuples(sqlTypesOf(foreignKey.referenced), owners, "o");
}
