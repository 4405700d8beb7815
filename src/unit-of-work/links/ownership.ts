import { refersBy } from "../../loading/polymorphism";
import { hasReleased, type RowContent } from "../../loading/row";
import type { Entity, ForeignKey } from "../../model/model";

export function isOwning(foreignKey: ForeignKey): boolean {
  return foreignKey.toChildren.deletesOrphans;
}

/** Whether the row is in any relation that owns it, other than through `except`. */
export function hasOwner(entity: Entity, content: RowContent, except?: ForeignKey): boolean {
  return entity.foreignKeys.some(
    (key) => key !== except && isOwning(key) && !hasReleased(content, key) && refersBy(key, content.values),
  );
}
