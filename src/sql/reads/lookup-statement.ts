import type { Statement } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import type { ChildRelation, Column, Entity } from "../../model/model";
import { allOf } from "../conditions";
import { readableCondition, visibleCondition } from "../filters/filter";
import { stillLinked } from "../filters/links";
import type { Visibility } from "../filters/visibility";
import { columnOf, equalTuple, Parameters, tableNameOf, tableOf } from "../text";
import { type Projection, selectList } from "./projection";
import { readStatement } from "./selection";

/** A way to find single rows of an entity. */
export interface Lookup {
  readonly entity: Entity;
  readonly columns: readonly Column[];
  /** The types of the values, which in a foreign key may be wider than those of `columns`. */
  readonly sqlTypes: readonly string[];
  /** These must be null. */
  readonly nulls?: readonly Column[];
  /** The row must still be linked through this one-to-one relation. */
  readonly through?: ChildRelation;
  /** Finding the row tells what these hold, so the caller must be able to read them. */
  readonly shown: readonly Column[];
}

/** Each visible row that matches a key, followed by that key's number. */
export function lookupStatement(
  { entity, columns, sqlTypes, nulls = [], through, shown }: Lookup,
  projection: Projection,
  keys: readonly (readonly Raw[])[],
  visibility: Visibility,
): Statement {
  const parameters = new Parameters();
  const wanted = parameters.tuples(sqlTypes, keys, "k");
  parameters.scopes.push({ alias: "i", entity, columns, tuples: keys });
  const where = allOf([
    equalTuple("i", columns, "k"),
    ...nulls.map((column) => `${columnOf("i", column)} IS NULL`),
    through ? stillLinked(through, "i", parameters, visibility) : "TRUE",
    visibleCondition(entity, "i", { parameters, visibility }),
    readableCondition(shown, "i", { parameters, visibility }),
  ]);
  const text = `SELECT ${selectList("i", projection).join(", ")}, k.n FROM ${wanted}, ${tableOf(entity)} i WHERE ${where}`;
  return readStatement(entity, text, parameters, columns);
}

/** Gives a row if the materialized view can be read. Reading one that is not populated is an error. */
export function populatedStatement(entity: Entity): Statement {
  const text = "SELECT 1 FROM pg_catalog.pg_class WHERE oid = $1::text::regclass AND relispopulated";
  return { text, values: [tableNameOf(entity)] };
}
