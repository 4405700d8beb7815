import type { Verdict } from "../../api/access";
import type { Raw } from "../../model/column-facts";
import type {
  CollectionRelation,
  Column,
  Entity,
  ForeignKey,
  ParentRelation,
  Relation,
} from "../../model/model";

/** Which stored rows and links exist for a reader. Soft-deleted rows do not. */
export interface Visibility {
  /** The caller's `read` rule for a row, or for a field of it. Its filter is itself judged with the server's authority. */
  readable(subject: Entity | Column): Verdict;
  /** Primary keys of the rows that still hold this foreign key but have left the collection. */
  released(foreignKey: ForeignKey): readonly (readonly Raw[])[];
  /** Set to list an entity's soft-deleted rows instead: those that meet all of these. */
  readonly restorable?: readonly Verdict[];
  /** Its filters and orders are the application's own and no client's, so they may name what is hidden. */
  readonly namesHidden?: boolean;
  readonly earlier?: EarlierTables;
}

export type CollectionAliases = Readonly<Record<"owner" | "carrier" | "item", string>>;

/** Stands in for the tables of those relations that are not to be taken as they are stored. */
export interface EarlierTables {
  /** Wraps the compiling of a condition on a relation, and on all that lies beyond it. */
  follow(relation: Relation, owner: string, compile: () => string): string;
  items(relation: CollectionRelation, aliases: CollectionAliases): string | undefined;
  parents(relation: ParentRelation): string | undefined;
}
