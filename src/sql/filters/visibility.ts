import type { Verdict } from "../../api/access";
import type { Raw } from "../../model/column";
import type { Entity, ForeignKey } from "../../model/model";

/** Which stored rows and links exist for a reader. Soft-deleted rows never do. */
export interface Visibility {
  /** The caller's `read` rule. Its filter is itself judged with the server's authority. */
  readable(entity: Entity): Verdict;
  /** Primary keys of the rows that still hold this foreign key but have left the collection. */
  released(foreignKey: ForeignKey): readonly (readonly Raw[])[];
}
