import type { Raw } from "../../model/column-facts";
import type { CollectionRelation, Column, Entity } from "../../model/model";

export type ChangeKind = "CREATE" | "UPDATE" | "DELETE" | "APPEND" | "REMOVE" | "MOVE";

/** Some of a row's values, by column. A `Map` will do. */
export interface StoredValues extends Iterable<[Column, Raw]> {
  readonly size: number;
  get(column: Column): Raw | undefined;
  has(column: Column): boolean;
  keys(): Iterable<Column>;
  values(): Iterable<Raw>;
}

/**
 * One difference between two stored states.
 *
 * Every change is about one physical row: for a link, the row that carries it (the child, or the
 * junction's row). `before` and `after` say what that row held, and are absent where it did not exist,
 * so undoing any list of changes is the same step for each: put `before` back. A row whose primary key
 * changed is a DELETE and a CREATE.
 */
export interface NetChange {
  readonly kind: ChangeKind;
  readonly entity: Entity;
  /** Values of `entity.primaryKey`. */
  readonly key: readonly Raw[];
  /**
   * Every column for CREATE, DELETE and a junction's link; the changed columns for UPDATE; the foreign
   * key and the position for a child's link. A soft deletion is an UPDATE, with a REMOVE for each link
   * that it hides: there the carrier stays as it was, so the link has both `before` and `after`.
   */
  readonly before?: StoredValues;
  readonly after?: StoredValues;
  /**
   * Of an UPDATE, the columns that the database set by itself. Absent where that is not known, and for a table that
   * has no trigger if there are none.
   */
  readonly automatic?: readonly Column[];
  /**
   * What the caller did not ask for, and the server did on its own authority: the whole change, or these columns.
   * Absent where all was asked for, or where that is not known.
   */
  readonly followed?: true | readonly Column[];
  /** For APPEND, REMOVE and MOVE, and for an UPDATE of a junction's row. */
  readonly link?: ChangedLink;
}

export interface ChangedLink {
  /** The fixed end: the parent's, or the junction's first. */
  readonly relation: CollectionRelation;
  /** Primary keys of `relation.owner` and `relation.target`. */
  readonly ownerKey: readonly Raw[];
  readonly itemKey: readonly Raw[];
  readonly places: readonly Place[];
}

/**
 * A link's index among the members of an ordered end (`relation` or its inverse), before and after.
 * To get the earlier list back: take out every link that has a place, then insert those with a `from`
 * in ascending order. The other members keep their order.
 */
export interface Place {
  readonly relation: CollectionRelation;
  readonly from?: number;
  readonly to?: number;
}
