import type { Statement } from "../database/connection";
import type { Raw } from "../model/column-facts";
import type { Column, Entity, JunctionRelation } from "../model/model";

/**
 * Which rows of a table a read can meet under one alias. A live query need not run again for a change to any other.
 * A table that a statement names with no scope counts whole.
 */
export type RowScope = { readonly alias: string; readonly entity: Entity } & (
  | {
      /** The rows that hold one of the tuples. */
      readonly columns: readonly Column[];
      readonly tuples: readonly (readonly Raw[])[];
      /** The columns are this junction's, and the rows are the items that it leads to. */
      readonly via?: JunctionRelation;
    }
  | {
      /** The rows that match all of these. */
      readonly filters: readonly unknown[];
    }
);

/** A read that names each table by `tableOf`, and each column by its quoted name. */
export interface ScopedStatement extends Statement {
  readonly scopes: readonly RowScope[];
}
