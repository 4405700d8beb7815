import type { Row } from "../../loading/row";
import type { CollectionRelation, Entity, ForeignKey, Relation } from "../../model/model";

/** A link as one of its ends sees it. */
export interface End {
  readonly relation: Relation;
  readonly owner: Row;
  readonly item: Row;
}

/** A link, named from its fixed end: the parent's, or the junction's first. */
export interface Link extends End {
  readonly relation: CollectionRelation;
  /** The row that stores it: the child, or the junction's row. */
  readonly carrier: Row;
}

export type LinkVerb = "append" | "remove";

export function endsOf(link: Link): [End, End] {
  return [link, { relation: link.relation.inverse, owner: link.item, item: link.owner }];
}

/** The same for both ends of a link, and for whichever row carries it. */
export function linkId({ relation, owner, item }: End): string {
  const fixed =
    relation.kind === "children" ||
    (relation.kind === "junction" && relation.foreignKey.child.junction?.relation === relation);
  return fixed
    ? `${relation.label} ${owner.serial} ${item.serial}`
    : `${relation.inverse.label} ${item.serial} ${owner.serial}`;
}

export function linkChangeId(verb: LinkVerb, end: End): string {
  return `${verb} ${linkId(end)}`;
}

export function deletionId(row: Row): string {
  return `delete ${row.serial}`;
}

export function junctionKeys({ junction }: Entity): readonly ForeignKey[] {
  return junction ? [junction.relation.foreignKey, junction.relation.farKey] : [];
}

/** One of the two foreign keys that make a junction's row a link. */
export function isJunctionKey(foreignKey: ForeignKey): boolean {
  const relation = foreignKey.child.junction?.relation;
  return relation?.foreignKey === foreignKey || relation?.farKey === foreignKey;
}
