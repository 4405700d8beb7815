import type { CollectionRelation, Entity, ForeignKey, Relation } from "../model";

/** In words, what becomes of the rows at both ends when a link is removed. */
export function effectOfRemoving(relation: Relation): string {
  const { privileges } = relation.foreignKey.child;
  if (!privileges.update && !privileges.delete) return "not possible";
  const sharedOrphans = [relation, relation.inverse]
    .filter(({ kind, deletesOrphans }) => kind !== "children" && deletesOrphans)
    .map(({ target }) => `the ${target.name} is ${deleted(target)} if nothing else refers to it`);
  return [effectOnCarrier(relation), ...sharedOrphans].join("; ");
}

/** In words, what deleting the owner does to the rows that point at it. */
export function effectOfDeleting({ kind, foreignKey }: CollectionRelation): string {
  if (!foreignKey.parent.referencedBy.includes(foreignKey)) return "the view follows its tables";
  const rows = kind === "junction" ? "links" : `${foreignKey.child.name} rows`;
  return {
    delete: `its ${rows} are ${deleted(foreignKey.child)}`,
    detach: `its ${rows} are detached`,
    setDefault: `its ${rows} are set to their default`,
    restrict: `refused (STILL_REFERENCED) while it has ${rows}`,
    database: `its ${rows} are left to the database's constraint, with no hooks or history`,
  }[foreignKey.onDelete];
}

function effectOnCarrier({ kind, target, deletesOrphans, foreignKey }: Relation): string {
  if (kind === "junction") {
    return deletesOrphans ? "the link is deleted" : `the link is deleted, and the ${target.name} stays`;
  }
  const { child, parent, clearable, toChildren } = foreignKey;
  if (carriesLink(foreignKey)) return `the ${child.name} is ${deleted(child)}, since it is the link`;
  if (toChildren.deletesOrphans) {
    const reprieve = child.orphanWhen === "all" ? "it has another owner" : "the operation links it again";
    return `the ${child.name} is ${deleted(child)}, unless ${reprieve}`;
  }
  if (clearable.length > 0) return `the ${child.name} is detached, and stays`;
  return `refused (REQUIRED_RELATION), unless the operation gives the ${child.name} another ${parent.name}`;
}

/** It is one of the two keys that make its table a junction. */
export function carriesLink(foreignKey: ForeignKey): boolean {
  const across = foreignKey.child.junction?.relation;
  return foreignKey === across?.foreignKey || foreignKey === across?.farKey;
}

function deleted({ softDelete }: Entity): string {
  return softDelete ? "soft-deleted" : "deleted";
}
