import type { Statement } from "../../database/connection";
import type { Column, Entity, ForeignKey, JunctionRelation } from "../../model/model";
import { smallValuesOf } from "../large-values";
import {
  columnOf,
  columnsOf,
  equalsOf,
  quote,
  sqlTypesOf,
  tableNameOf,
  type Tuples,
  tupleSource,
  tupleValues,
} from "../text";
import { insertRows } from "./rows";
import { fromTemplate } from "./templates";

// The statements of edits that are not planned first. Each foreign key here is of one column.

/** Gives the keys of the owner's items as one JSON array, which is far cheaper to receive than a row for each. */
export function selectItemKeys(relation: JunctionRelation, ownerKey: string, limit: number): Statement {
  const { foreignKey, farKey } = relation;
  return fromTemplate(relation, "item keys", [ownerKey, limit], () => {
    // Unlike a cast, concat writes a value of any type just as a result would have it.
    const keys = `SELECT concat(${columnsOf("t", farKey.columns)}) FROM ${childrenOfOwner(foreignKey)} LIMIT $2::int8`;
    return { text: `SELECT to_json(ARRAY(${keys}))` };
  });
}

/** Skips the rows that the junction has already, and gives the item's key of each of the others. */
export function insertMissingLinks(relation: JunctionRelation, rows: Tuples): Statement {
  const junction = relation.foreignKey.child;
  return fromTemplate(relation, `insert missing ${rows.length === 1}`, tupleValues(2, rows), () => {
    const names = junction.columns.map(({ sqlName }) => quote(sqlName)).join(", ");
    const source = tupleSource(sqlTypesOf(junction.columns), rows, "k");
    return {
      text:
        `INSERT INTO ${tableNameOf(junction)} AS t (${names}) SELECT v0, v1 FROM ${source} ` +
        `ON CONFLICT (${names}) DO NOTHING RETURNING ${columnsOf("t", relation.farKey.columns)}`,
    };
  });
}

/** Gives the rows with all their values, in the order of the tuples. */
export function insertAndReturn(entity: Entity, columns: readonly Column[], tuples: Tuples): Statement {
  const insert = insertRows(entity, columns, tuples, false);
  return { ...insert, text: `${insert.text} RETURNING ${columnsOf("t", entity.columns)}` };
}

/**
 * Gives the rows in the order of their keys, with no large value but those of `whole`. If there are more than
 * `atMost`, it fails before it deletes any, because the subquery then gives several rows.
 */
export function deleteChildren(
  foreignKey: ForeignKey,
  ownerKey: string,
  atMost: number,
  whole: readonly Column[],
): Statement {
  const variant = `delete children ${whole.map(({ index }) => index).join()}`;
  return fromTemplate(foreignKey, variant, [ownerKey, atMost], () => {
    const { child } = foreignKey;
    const children = childrenOfOwner(foreignKey);
    const areFew = `coalesce((SELECT TRUE FROM ${children} OFFSET greatest($2::int8 - 1, 0)), TRUE)`;
    const deletion = `DELETE FROM ${children} AND ${areFew} RETURNING ${smallValuesOf("t", child, whole)}`;
    const keyPlaces = child.primaryKey.map(({ index }) => index + 1);
    return { text: `WITH deleted AS (${deletion}) SELECT * FROM deleted ORDER BY ${keyPlaces.join(", ")}` };
  });
}

/** The rows `t` that point at `$1`, for after FROM. */
function childrenOfOwner({ child, columns: [column] }: ForeignKey): string {
  return `${tableNameOf(child)} t WHERE ${columnOf("t", column)} ${equalsOf(column)} $1::${column.type.sql}`;
}
