/**
 * Pairs the two ends of each relation. TypeORM only records which end each one names, and checks nothing:
 * `Essay.writer` and `Essay.approver` may both name `Writer.essays`. The end that stores nothing has the last
 * word, since TypeORM loads it over the end that it names.
 */
import { ConfigurationError } from "../../errors/errors";
import { hasMember } from "./members";
import { isSubtype, lineage, type RelationMetadata, rootOf } from "./metadata";

/** The far end of a relation that holds the join column or table. It is enough for one end to name the other. */
export function inverseOf(owning: RelationMetadata): RelationMetadata | undefined {
  return [owning.inverseRelation, ...rootOf(owning.inverseEntityMetadata).relations].find(
    (end) => end !== undefined && !end.isOwning && owningEndOf(end) === owning && !holdsOnlySome(end, owning),
  );
}

/** The end that stores the links of one that does not. */
export function owningEndOf(relation: RelationMetadata): RelationMetadata | undefined {
  const candidates = possibleOwners(relation);
  return candidates.length === 1 && leadsBack(candidates[0], relation) ? candidates[0] : undefined;
}

/** Why an end is left out of the model, if it is. */
export function whyNotServed(relation: RelationMetadata): string | undefined {
  if (relation.isOwning) return undefined;
  const owning = owningEndOf(relation);
  if (!owning) {
    const ends = possibleOwners(relation).map(labelOf);
    return ends.length > 1
      ? `${ends.join(" and ")} all name it as their inverse; have it name one of them`
      : `its inverse, ${ends[0]}, does not lead back to it; name another`;
  }
  if (holdsOnlySome(relation, owning)) {
    const root = rootOf(relation.inverseEntityMetadata).name;
    return `other subtypes share its link; declare it with ${root}, and add a view that filters by subtype`;
  }
  const served = inverseOf(owning);
  return served && served.propertyPath !== relation.propertyPath
    ? `it repeats ${served.propertyPath}`
    : undefined;
}

/** TypeORM accepts a relation that nothing stores, and fails only when it is loaded. */
export function checkIsStored(relation: RelationMetadata): void {
  if (relation.isOwning || possibleOwners(relation).length > 0) return;
  const remedy = relation.isManyToMany ? "@JoinTable" : relation.isOneToOne ? "@JoinColumn" : "@ManyToOne";
  throw new ConfigurationError(
    `Nothing stores the relation ${labelOf(relation)}. One of its ends needs ${remedy}, and the other must name that end.`,
  );
}

/** The end that it names, or else those that name it. */
function possibleOwners(relation: RelationMetadata): RelationMetadata[] {
  const named = relation.inverseRelation;
  const others = rootOf(relation.inverseEntityMetadata).relations;
  const ends = named ? [named] : others.filter(({ inverseRelation }) => inverseRelation === relation);
  return ends.filter(({ isOwning }) => isOwning);
}

function leadsBack(owning: RelationMetadata, relation: RelationMetadata): boolean {
  return (
    rootOf(owning.inverseEntityMetadata) === rootOf(relation.entityMetadata) &&
    owning.isManyToMany === relation.isManyToMany
  );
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

function labelOf({ entityMetadata, propertyPath }: RelationMetadata): string {
  return `${entityMetadata.name}.${propertyPath}`;
}
