import type { Statement } from "../../database/connection";
import { allOf } from "../conditions";
import { memberCondition } from "../filters/members";
import type { Visibility } from "../filters/visibility";
import { whenCondition } from "../filters/when";
import { firstRows, type Scan } from "../order/first-rows";
import { plainKey } from "../order/keyset";
import { heldByOwner, indexFor } from "../order/through-index";
import { columnOf, columnsOf, equalTuple, Parameters, sqlTypesOf, tableOf, type Tuples } from "../text";
import type { OrderedRelation } from "./positions";

/** A list of up to this many rows is always counted. */
const SHORT_LIST = 100;

/**
 * Gives, for each owner in turn: its rows, those of them that are members, how many have a position, how many
 * positions there are, the lowest, the highest, and the highest of a member.
 *
 * With `uncountedUpTo`, a long list whose last row is a member, at no higher position than that, is not counted.
 * It has no rows in the result, and only its highest position.
 */
export function selectListSizes(
  relation: OrderedRelation,
  owners: Tuples,
  visibility: Visibility,
  uncountedUpTo?: number,
): Statement {
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(relation.foreignKey.referenced), owners, "o");
  const member = memberCondition(relation, "c", parameters, visibility);
  const position = columnOf("c", relation.position.column);
  const rows = listScan(relation, parameters);
  const isCounted = uncountedUpTo === undefined ? "TRUE" : "e.position IS NULL";
  const sizes = [
    "count(*), count(*) FILTER (WHERE r.member), count(r.position), count(DISTINCT r.position), min(r.position)",
    uncountedUpTo === undefined ? "max(r.position)" : "coalesce(e.position, max(r.position))",
    "max(r.position) FILTER (WHERE r.member)",
  ];
  const all = { ...rows, select: [position, member], where: allOf([isCounted, rows.where]) };
  const owned = equalTuple("c", relation.foreignKey.columns, "o");
  // Asked for in order, a long list is read from its index, and not found by a scan of its table.
  const list = hasIndexedEnd(relation)
    ? firstRows(all, "NULL::int8")
    : `SELECT ${all.select.join(", ")} FROM ${all.from} WHERE ${allOf([owned, all.where])}`;
  const counts = `SELECT ${sizes.join(", ")} FROM (${list}) r(position, member)`;
  const end =
    uncountedUpTo === undefined
      ? ""
      : ` LEFT JOIN LATERAL (${endOfLongList(relation, rows, member, parameters.add(uncountedUpTo, "int8"))}) e ON TRUE`;
  return {
    text: `SELECT s.* FROM ${source}${end}, LATERAL (${counts}) s ORDER BY o.n`,
    values: parameters.values,
  };
}

/** Whether an index leads straight to the last row of a list. */
export function hasIndexedEnd(relation: OrderedRelation): boolean {
  const { owner, keys, constants } = listScan(relation, new Parameters());
  return indexFor(owner, keys[0], constants)?.partial === false;
}

/** Gives, for each of `keys` whose row is in some list: the key's number, its position, and its owner's key. */
export function selectPositions({ foreignKey, position }: OrderedRelation, keys: Tuples): Statement {
  const { child, columns } = foreignKey;
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(child.primaryKey), keys, "k");
  const where = allOf([equalTuple("c", child.primaryKey, "k"), whenCondition(foreignKey, "c", parameters)]);
  return {
    text: `SELECT k.n, ${columnsOf("c", [position.column, ...columns])} FROM ${source}, ${tableOf(child)} c WHERE ${where}`,
    values: parameters.values,
  };
}

/** A row with no position sorts last, so it is found here too. */
function endOfLongList({ position }: OrderedRelation, rows: Scan, member: string, upTo: string): string {
  const last = firstRows({ ...rows, select: [columnOf("c", position.column), member] }, "1");
  const isLong = `(SELECT count(*) FROM (${firstRows(rows, String(SHORT_LIST + 1))}) r) > ${SHORT_LIST}`;
  const fits = `position BETWEEN ${position.from + SHORT_LIST} AND ${upTo}`;
  return `SELECT position FROM (${last}) l(position, member) WHERE CASE WHEN member AND ${fits} THEN ${isLong} END`;
}

/** The rows under the owner `o`, last first. */
function listScan({ foreignKey, position }: OrderedRelation, parameters: Parameters): Scan {
  return {
    select: [],
    from: `${tableOf(foreignKey.child)} c`,
    where: whenCondition(foreignKey, "c", parameters),
    keys: [{ ...plainKey(position.column, "c"), descending: true }],
    owner: heldByOwner(
      foreignKey,
      "c",
      foreignKey.columns.map((_, n) => `o.v${n}`),
    ),
    constants: new Set(foreignKey.when.map(({ column }) => column)),
    narrowed: false,
  };
}
