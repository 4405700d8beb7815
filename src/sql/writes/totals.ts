import type { Statement } from "../../database/connection";
import type { Total } from "../../model/model";
import { allOf, exists } from "../conditions";
import { memberCondition } from "../filters/members";
import { liveCondition } from "../filters/soft-delete";
import type { Visibility } from "../filters/visibility";
import { smallValuesOf } from "../large-values";
import {
  columnOf,
  columnsOf,
  equalColumns,
  equalTuple,
  Parameters,
  quote,
  sqlTypesOf,
  tableNameOf,
  tableOf,
  type Tuples,
} from "../text";
import { isTarget } from "./rows";

/**
 * Works a total out anew for each owner, and gives the stored owners. Unlike adding a difference, this
 * cannot drift, and it mends a total that was wrong before.
 */
export function updateTotal(total: Total, owners: Tuples, visibility: Visibility): Statement {
  const { entity } = total.column;
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(entity.primaryKey), owners, "k");
  return {
    text:
      `UPDATE ${tableNameOf(entity)} t SET ${quote(total.column.sqlName)} = (${aggregate(total, parameters, visibility)}) ` +
      `FROM ${source} WHERE ${isTarget(entity, "k")} RETURNING ${smallValuesOf("t", entity)}`,
    values: parameters.values,
    about: { entity: entity.name, action: "update", fields: [total.column.name] },
  };
}

/** Gives the owners whose stored total is not what it would be worked out as: of all, or of those given. */
export function selectWrongTotals(total: Total, visibility: Visibility, owners?: Tuples): Statement {
  const { entity, type } = total.column;
  const parameters = new Parameters();
  const scale = type.kind === "Decimal" && type.scale !== undefined ? type.scale : undefined;
  const exact = `(${aggregate(total, parameters, visibility)})::${type.sql}`;
  const where = allOf([
    `${columnOf("t", total.column)} IS DISTINCT FROM ${scale === undefined ? exact : `round(${exact}, ${scale})`}`,
    owners
      ? exists(parameters.tuples(sqlTypesOf(entity.primaryKey), owners, "k"), [
          equalTuple("t", entity.primaryKey, "k"),
        ])
      : liveCondition(entity, "t"),
  ]);
  return {
    text: `SELECT ${smallValuesOf("t", entity)} FROM ${tableOf(entity)} t WHERE ${where}`,
    values: parameters.values,
  };
}

function aggregate({ relation, sum }: Total, parameters: Parameters, visibility: Visibility): string {
  const { child, columns, referenced } = relation.foreignKey;
  const member = memberCondition(relation, "c", parameters, visibility);
  const links = `FROM ${tableOf(child)} c WHERE ${equalColumns("c", columns, "t", referenced)} AND ${member}`;
  if (relation.kind === "children" || sum?.entity === child) {
    return `SELECT ${sum ? `coalesce(sum(${columnOf("c", sum)}), 0)` : "count(*)"} ${links}`;
  }
  const far = columnsOf("c", relation.farKey.columns);
  if (!sum) return `SELECT count(DISTINCT (${far})) ${links}`;
  const items = `${tableOf(relation.target)} i WHERE (${columnsOf("i", relation.farKey.referenced)}) IN (SELECT ${far} ${links})`;
  return `SELECT coalesce(sum(${columnOf("i", sum)}), 0) FROM ${items}`;
}
