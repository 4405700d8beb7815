import type { RelationHooks } from "../../api/hooks";
import type { Row } from "../../loading/row";
import type { CollectionRelation, Entity, ForeignKey, Relation } from "../../model/model";

/** A link as one of its ends sees it. */
export interface End<Through extends Relation = Relation> {
  readonly relation: Through;
  readonly owner: Row;
  readonly item: Row;
  /** The row that stores it: the child, or the junction's row. */
  readonly carrier: Row;
}

/** A link, named from its fixed end: the parent's, or the junction's first. */
export type Link = End<CollectionRelation>;

export type LinkVerb = "append" | "remove";

export function endsOf(link: Link): [End, End] {
  return [link, farEnd(link)];
}

/** The ends whose relations pass the test, in the order of the links. Most rules concern none. */
export function endsWhere<Through extends Relation>(
  links: readonly Link[],
  test: (relation: Relation) => relation is Through,
): End<Through>[];
export function endsWhere(links: readonly Link[], test: (relation: Relation) => boolean): End[];
export function endsWhere(links: readonly Link[], test: (relation: Relation) => boolean): End[] {
  const ends: End[] = [];
  for (const link of links) {
    if (test(link.relation)) ends.push(link);
    if (test(link.relation.inverse)) ends.push(farEnd(link));
  }
  return ends;
}

/** Whether either end has this hook. */
export function isHooked({ relation }: Link, hook: keyof RelationHooks): boolean {
  return relation.hooks[hook] !== undefined || relation.inverse.hooks[hook] !== undefined;
}

function farEnd({ relation, owner, item, carrier }: Link): End {
  return { relation: relation.inverse, owner: item, item: owner, carrier };
}

/** The same for both ends of a link, and for whichever row carries it. */
export function linkId({ relation, owner, item }: Omit<End, "carrier">): string {
  const fixed =
    relation.kind === "children" ||
    (relation.kind === "junction" && relation.foreignKey.child.junction?.relation === relation);
  return fixed
    ? `${relation.label} ${owner.serial} ${item.serial}`
    : `${relation.inverse.label} ${item.serial} ${owner.serial}`;
}

export function junctionKeys({ junction }: Entity): readonly ForeignKey[] {
  return junction ? [junction.relation.foreignKey, junction.relation.farKey] : [];
}

/** One of the two foreign keys that make a junction's row a link. */
export function isJunctionKey(foreignKey: ForeignKey): boolean {
  const relation = foreignKey.child.junction?.relation;
  return relation?.foreignKey === foreignKey || relation?.farKey === foreignKey;
}
