import type { Connection, RawRow, Statement } from "../database/connection";
import type { CollectionRelation, Entity } from "../model/model";
import type { Visibility } from "../sql/filters/visibility";
import { populatedStatement } from "../sql/reads/lookup-statement";
import type { IdentityMap } from "./identity-map";
import type { KnownRows } from "./known-rows";
import type { PageLimits } from "./page-arguments";
import type { Row } from "./row";
import type { RowBudget } from "./row-budget";

/** Collections that are in memory, whole and just as they are stored. */
export interface CollectionsInMemory {
  membersOf(relation: CollectionRelation, owner: Row): readonly Row[] | undefined;
}

export interface ReaderOptions {
  readonly connection: Connection;
  readonly rows: IdentityMap;
  readonly inMemory: CollectionsInMemory;
  readonly mayEdit: boolean;
  readonly visibility: Visibility;
  /** `visibility` hides nothing, and never will. */
  readonly seesAll: boolean;
  readonly limits: PageLimits & { readonly inputDepth: number; readonly responseObjects: number };
}

/** What the loaders of one reader share. */
export interface ReadContext extends ReaderOptions {
  readonly known: KnownRows;
  readonly budget: RowBudget;
}

/** Runs a read of `entity`. A materialized view can be emptied or filled at any time, so it is asked first. */
export function read({ connection }: ReadContext, entity: Entity, statement: Statement): Promise<RawRow[]> {
  if (entity.storage !== "materializedView") return connection.query(statement);
  return connection
    .query(populatedStatement(entity))
    .then((populated) => (populated.length === 0 ? [] : connection.query(statement)));
}
