/** Sentences for descriptions that say what a removal or a deletion leads to. */
import type { Entity, ForeignKey, Relation } from "../model/model";
import { present } from "./definitions";

export function describeRemoval(relation: Relation): string {
  const { target, foreignKey } = relation;
  const removed = `A removed ${target.name}`;
  const deleted = target.softDelete ? "soft-deleted" : "deleted";
  if (relation.kind !== "children") {
    return relation.deletesOrphans
      ? `${removed} loses the link, and is ${deleted} at the end of the operation if nothing else refers to it.`
      : `${removed} loses the link and stays.`;
  }
  const carried = target.junction?.relation;
  if (carried?.foreignKey === foreignKey || carried?.farKey === foreignKey) {
    return `${removed} is ${deleted}, since it is itself a link.`;
  }
  if (relation.deletesOrphans) {
    const otherOwner = target.orphanWhen === "all" ? " or it has another owner" : "";
    return `${removed} is ${deleted} at the end of the operation, unless a later field links it again${otherOwner}.`;
  }
  return foreignKey.clearable.length > 0
    ? `${removed} is detached and stays.`
    : `${removed} must be linked again by the end of the operation, or it all fails with REQUIRED_RELATION.`;
}

export function describeDeletion(entity: Entity): string {
  const listed = (...rules: ForeignKey["onDelete"][]): string =>
    entity.referencedBy
      .filter(
        ({ onDelete, child, toChildren }) => rules.includes(onDelete) && !child.hidden && !toChildren.hidden,
      )
      .map(({ toChildren }) => `\`${toChildren.name}\``)
      .join(", ");
  const deleted = listed("delete", "database");
  if (entity.softDelete) {
    const children = deleted && ` So are those of its ${deleted} that can be restored.`;
    return `It is hidden until it is restored, and keeps its links and unique values.${children}`;
  }
  const detached = listed("detach", "setDefault");
  const blocking = listed("restrict");
  const unlinks = entity.relations.some(
    ({ kind, hidden, foreignKey }) => kind === "junction" && !hidden && foreignKey.onDelete === "delete",
  );
  return present([
    deleted !== "" && `Deleted with it: ${deleted}.`,
    detached !== "" && `Detached: ${detached}.`,
    unlinks && "Its many-to-many links are removed.",
    blocking !== "" && `It fails with STILL_REFERENCED while it has any ${blocking}.`,
  ]).join(" ");
}
