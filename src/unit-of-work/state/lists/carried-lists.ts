import { memoize } from "../../../model/maps";
import type { Entity } from "../../../model/model";
import { isOrdered, type OrderedRelation } from "../../../sql/writes/positions";

/** The ordered relations whose positions are columns of this entity. */
export const listsCarriedBy = memoize(({ foreignKeys, junction }: Entity): OrderedRelation[] =>
  [
    ...foreignKeys.map(({ toChildren }) => toChildren),
    ...(junction ? [junction.relation, junction.relation.inverse] : []),
  ].filter(isOrdered),
);
