import type { CollectionRelation, Column, ParentRelation, View } from "../../model/model";
import type { Parameters } from "../text";

/** The items of a collection, for any owner. */
export interface Items {
  readonly from: string;
  /** The alias of the items, and of the rows that carry their links. */
  readonly item: string;
  readonly carrier: string;
  readonly visible: string;
}

/** The table of a to-one's parent. `visible` leaves the match of the key to the caller. */
export type Parents = Omit<Items, "carrier">;

export interface Narrowing {
  /** A filter or a rule may leave out most rows, so the planner may do better to start from those that it admits. */
  readonly narrowed: boolean;
  /** The columns that have one value in all the rows, so that an index may start with them. */
  readonly constants: ReadonlySet<Column>;
}

/** What a reader can see. Filters use orders, for a view of one item, so they hand this in. */
export interface Sight {
  readonly parameters: Parameters;
  parentsOf(relation: ParentRelation, child: string): Parents;
  itemsOf(relation: CollectionRelation, view: View | undefined, owner: string): Items;
  narrowingOf(relation: CollectionRelation, view: View | undefined): Narrowing;
  valueOf(column: Column, alias: string): string;
}
