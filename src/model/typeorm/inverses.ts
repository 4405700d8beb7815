import { hasMember } from "./members";
import { isSubtype, lineage, type RelationMetadata, rootOf } from "./metadata";

/** The far end of a relation that holds the join column or table. It is enough for one end to name the other. */
export function inverseOf(owning: RelationMetadata): RelationMetadata | undefined {
  const others = rootOf(owning.inverseEntityMetadata).relations;
  return [owning.inverseRelation, ...others.filter((other) => other.inverseRelation === owning)].find(
    (candidate) => candidate !== undefined && !holdsOnlySome(candidate, owning),
  );
}

/** Why an end is left out of the model, if it is. */
export function whyNotServed(relation: RelationMetadata): string | undefined {
  const owning = relation.inverseRelation;
  if (relation.isOwning || !owning) return undefined;
  if (holdsOnlySome(relation, owning)) {
    const root = rootOf(relation.inverseEntityMetadata).name;
    return `other subtypes share its link; declare it with ${root}, and add a view that filters by subtype`;
  }
  const served = inverseOf(owning);
  return served && served.propertyPath !== relation.propertyPath
    ? `it repeats ${served.propertyPath}`
    : undefined;
}

/** Served as the whole collection, `User.photos` would show the user's other content too, and replace it. */
function holdsOnlySome(
  { inverseEntityMetadata: items }: RelationMetadata,
  owning: RelationMetadata,
): boolean {
  if (!isSubtype(items)) return false;
  return rootOf(items).childEntityMetadatas.some(
    (subtype) => !lineage(subtype.target).some((base) => base === items.target) && hasMember(subtype, owning),
  );
}
