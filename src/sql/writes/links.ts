import type { Statement } from "../../database/connection";
import type { JunctionRelation } from "../../model/model";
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
import { fromTemplate } from "./templates";

// For a junction of two columns, one for each end.

/** Gives the keys of the owner's items, in no order. */
export function selectItemKeys(relation: JunctionRelation, ownerKey: string, limit: number): Statement {
  return fromTemplate(relation, "item keys", [ownerKey, limit], () => {
    const {
      child: junction,
      columns: [near],
    } = relation.foreignKey;
    const ofOwner = `${columnOf("t", near)} ${equalsOf(near)} $1::${near.type.sql}`;
    return {
      text: `SELECT ${columnsOf("t", relation.farKey.columns)} FROM ${tableNameOf(junction)} t WHERE ${ofOwner} LIMIT $2::int8`,
    };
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
