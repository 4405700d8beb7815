import type { Filter, OrderBy } from "../api/filters";
import type { RawRow } from "../database/connection";
import type { Raw } from "../model/column-facts";
import type { CollectionRelation, Column, Entity, Relation, View } from "../model/model";
import type { Aggregation } from "../sql/aggregates/aggregation";
import type { Wanted } from "../sql/reads/projection";
import { Row } from "./row";
import type { Stored } from "./unread";

/** A connection's arguments, as GraphQL gives them. */
export interface PageArguments {
  readonly where?: Filter | null;
  readonly orderBy?: OrderBy | null;
  readonly first?: number | null;
  readonly after?: string | null;
  readonly last?: number | null;
  readonly before?: string | null;
}

/** All rows of an entity, or the members of one owner's collection. */
export type PageSource =
  | { readonly entity: Entity }
  | { readonly owner: Row; readonly relation: CollectionRelation; readonly view?: View };

export interface Edge {
  readonly node: Row;
  /** The junction's row, where it has columns of its own. */
  readonly link?: Row;
}

/** An answer, or the way to find it where that costs a statement. */
export type OnDemand = boolean | (() => Promise<boolean>);

export interface Page {
  readonly edges: readonly Edge[];
  readonly hasNextPage: OnDemand;
  readonly hasPreviousPage: OnDemand;
  cursorOf(edge: Edge): string;
}

/**
 * What a caller sees of the stored rows, now or in the past. Calls made in one tick share statements. Rows may lack
 * what is not `wanted`; without that argument they are whole.
 */
export interface Reader {
  /** `key` holds at least one whole unique key, and all of it must match. The caller must be able to read the `chosen` part of it. */
  byKey(
    entity: Entity,
    key: ReadonlyMap<Column, Raw>,
    chosen?: readonly Column[],
    wanted?: Wanted,
  ): Promise<Row | null>;
  /** The item of a to-one. */
  related(owner: Row, relation: Relation, wanted?: Wanted): Row | null | Promise<Row | null>;
  /** Calls that pass the same `args` object are batched at the least cost. */
  page(source: PageSource, args: PageArguments, wanted?: Wanted): Promise<Page>;
  count(source: PageSource, args: PageArguments): Promise<number>;
  /** A row of the measures for each group, or just one. Of `args`, only `where` counts. */
  aggregate(source: PageSource, args: PageArguments, aggregation: Aggregation): Promise<readonly RawRow[]>;
  /** Every member in the default order, for value proxies. */
  members(owner: Row, relation: CollectionRelation, wanted?: Wanted): Promise<readonly Edge[]>;
  /** Whether the caller may see this guarded column of the row. Rows hold its value, whatever it says. */
  canRead(row: Row, column: Column): boolean | Promise<boolean>;
}

/** A row as it was at an earlier moment. Its relations are read at that moment too. */
export class HistoricalRow extends Row {
  constructor(
    entity: Entity,
    stored: readonly Stored[],
    readonly reader: Reader,
  ) {
    super(entity, stored);
  }
}
