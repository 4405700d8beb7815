import type { EntityMetadata } from "typeorm";
import type { Validate } from "../api/sources";

/** What TypeORM does around the writes of an entity class, and the unit of work does in its place. */
export interface ClassBehaviour {
  readonly metadata: EntityMetadata;
  /** The actions that a listener or a subscriber is to be told of. */
  readonly heard: ReadonlySet<RowAction>;
  readonly validate?: Validate;
  readonly tree?: Tree;
}

/** As they are spelt in TypeORM's events, such as `BeforeSoftRemove`. */
export const ROW_ACTIONS = ["Insert", "Update", "Remove", "SoftRemove", "Recover"] as const;
export type RowAction = (typeof ROW_ACTIONS)[number];

/** What a `@Tree` stores beside its parent links. All names are those of SQL. */
export interface Tree {
  /** The columns of the foreign key to the parent. */
  readonly parent: readonly string[];
  /** The column of a materialized path, such as `1.4.9.`. */
  readonly path?: string;
  readonly closure?: ClosureTable;
}

/** It has a row for each node and each of its ancestors, the node itself included. */
export interface ClosureTable {
  readonly schema: string;
  readonly name: string;
  /** For each column of the node's primary key, the two columns that hold it. */
  readonly columns: readonly {
    readonly key: string;
    readonly ancestor: string;
    readonly descendant: string;
  }[];
}
