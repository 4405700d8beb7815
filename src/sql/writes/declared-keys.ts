import type { Statement } from "../../database/connection";
import type { Entity, UniqueKey } from "../../model/model";
import { equalTuple, Parameters, sqlTypesOf, tableOf, type Tuples } from "../text";

/** Sets these locks apart from those that applications take: "RelK". */
const LOCK_CLASS = 0x52656c4b;

/** Makes the transactions that give values to an entity's declared keys take turns. */
export function lockDeclaredKeys({ schema, table }: Entity): Statement {
  return {
    text: "SELECT pg_advisory_xact_lock($1::int4, hashtext($2::text))",
    values: [LOCK_CLASS, `${schema}.${table}`],
  };
}

/** Gives a row if several rows hold one of these values. */
export function selectRepeated({ columns }: UniqueKey, tuples: Tuples): Statement {
  const { entity } = columns[0];
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(columns), tuples, "k");
  const holders = `${source} JOIN ${tableOf(entity)} t ON ${equalTuple("t", columns, "k")}`;
  return {
    text: `SELECT 1 FROM ${holders} GROUP BY k.n HAVING count(*) > 1 LIMIT 1`,
    values: parameters.values,
    about: { entity: entity.name, action: "read", fields: columns.map(({ name }) => name) },
  };
}
