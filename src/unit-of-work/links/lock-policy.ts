import { memoize } from "../../model/maps";
import type { Entity, ForeignKey, JunctionRelation, ParentRelation, Relation } from "../../model/model";
import { isExact } from "../../sql/values/codecs";
import { type LockMode, stronger } from "../../sql/writes/locks";
import { isPrimaryKey } from "../state/indexes";
import { junctionKeys } from "../state/link";

// Locking both ends of every link would make a popular label a queue. So a row is read or locked only where a rule
// depends on it: a hook looks at it, a total counts its items, a list numbers them. This says which rules need what.

function hasLinkHooks({ hooks }: Relation): boolean {
  return (
    hooks.beforeAppend !== undefined || hooks.beforeRemove !== undefined || hooks.afterChange !== undefined
  );
}

/** Whether edits of this end must take turns, so that its owner has to be locked. */
export const guardsOwner = memoize((relation: Relation): boolean => {
  if (hasLinkHooks(relation)) return true;
  if (relation.kind === "parent") return false;
  const exclusive =
    relation.kind === "children" ? relation.single : relation.foreignKey.child.junction?.allowsDuplicates;
  return (
    Boolean(relation.position ?? relation.keyBy ?? exclusive) ||
    relation.owner.totals.some((total) => total.relation === relation)
  );
});

/** The lock that an item needs when it joins this end. */
export const lockToLink = memoize((relation: Relation): LockMode => {
  if (relation.kind === "children" || guardsOwner(relation.inverse)) return "write";
  if (
    relation.owner.totals.some(
      (total) => total.relation === relation && total.sum?.entity === relation.target,
    )
  ) {
    return "read";
  }
  const { enforced } = keyToTarget(relation);
  return relation.deletesOrphans || relation.target.softDelete || !enforced ? "keep" : "none";
});

/** Whether rules look at the rows that this link joins, so that their keys alone will not do. */
export const readsEnds = memoize((relation: Relation): boolean =>
  [relation, relation.inverse].some(
    (end) =>
      hasLinkHooks(end) ||
      (end.subtypes ?? end.targetSubtypes) !== undefined ||
      (end.kind === "junction" && end.keyBy !== undefined),
  ),
);

/** Whether a foreign key's values are enough to stand for the parent, unread. */
export const namesParent = memoize(
  ({ enforced, parent, referenced, columns }: ForeignKey): boolean =>
    enforced &&
    !parent.softDelete &&
    isPrimaryKey(parent, referenced) &&
    [...referenced, ...columns].every(isExact),
);

/** Whether a client's key can be linked unread, leaving it to the foreign key to find out that it is wrong. */
export const trustsKeys = memoize((relation: Relation): boolean => {
  if (relation.kind === "children" || relation.target.inheritance) return false;
  const foreignKey = keyToTarget(relation);
  return (
    lockToLink(relation) === "none" &&
    !readsEnds(relation) &&
    namesParent(foreignKey) &&
    !foreignKey.deferrable
  );
});

/** A junction that is nothing but links: nobody sees its rows as rows. */
export const isBareJunction = memoize((entity: Entity): boolean => {
  const keys = junctionKeys(entity);
  return (
    entity.hidden &&
    keys.length > 0 &&
    entity.columns.every((column) => keys.some(({ columns }) => columns.includes(column))) &&
    !keys.some((key) => guardsOwner(key.toChildren) || hasLinkHooks(key.toParent))
  );
});

/** The lock that a row needs before it is deleted. */
export const lockToDelete = memoize((entity: Entity): LockMode => {
  if (entity.referencedBy.length > 0) return "delete";
  const relation = entity.junction?.relation;
  if (!relation || !isBareJunction(entity)) return "write";
  // With no rule on such a link, it is enough that the flush notices when the row has gone already.
  return [relation, relation.inverse].some((end) => guardsOwner(end) || end.deletesOrphans)
    ? "write"
    : "none";
});

/** Named links are few and sure to go, so they are always locked: their deletion then cannot miss. */
export function lockToRemoveNamed(relation: Relation): LockMode {
  return stronger(lockToRemove(relation), "write");
}

export function lockToRemove(relation: Relation): LockMode {
  return relation.kind === "junction" ? lockToDelete(relation.foreignKey.child) : "write";
}

function keyToTarget(relation: ParentRelation | JunctionRelation): ForeignKey {
  return relation.kind === "parent" ? relation.foreignKey : relation.farKey;
}
