import { ConfigurationError } from "../../errors/errors";
import type { Note } from "../note";
import { inverseOf, owningEndOf } from "./inverses";
import { type RelationMetadata, rootOf } from "./metadata";

/** TypeORM reads `orphanedRowAction` on the many-to-one end, but users write it on either. */
export function ownsItems(relation: RelationMetadata, notes: Note[]): boolean {
  const subject = `${relation.entityMetadata.name}.${relation.propertyPath}`;
  if (relation.isManyToMany || relation.isWithJoinColumn) {
    if (deletesOrphans(relation) && (relation.isManyToMany || !speaksForInverse(relation))) {
      const reason =
        'its orphanedRowAction is ignored, because it is unclear which row should go; use orphans: "delete"';
      notes.push({ kind: "limited", subject, reason, unheeded: true });
    }
    return false;
  }
  const inverse = owningEndOf(relation);
  const ends = inverse && speaksForInverse(inverse) ? [relation, inverse] : [relation];
  const items = rootOf(relation.inverseEntityMetadata);
  if (ends.some(({ orphanedRowAction }) => orphanedRowAction === "soft-delete") && !items.deleteDateColumn) {
    throw new ConfigurationError(
      `${subject} is to soft-delete its orphans, but ${items.name} has no @DeleteDateColumn. Add one.`,
    );
  }
  return ends.some(deletesOrphans);
}

function deletesOrphans({ orphanedRowAction }: RelationMetadata): boolean {
  return orphanedRowAction === "delete" || orphanedRowAction === "soft-delete";
}

/** A one-to-one end that holds the key and cascades reads as the owner of the far row, not as its child. */
function speaksForInverse(relation: RelationMetadata): boolean {
  const cascades = relation.isCascadeInsert || relation.isCascadeUpdate || relation.isCascadeRemove;
  return inverseOf(relation) !== undefined && (relation.isManyToOne || !cascades);
}
