import { ConfigurationError } from "../../errors/errors";
import type { Draft } from "../build/draft";
import type { Column } from "../column";
import { didYouMean, isToOne } from "../lookups";
import type { CollectionRelation, Entity, Relation } from "../model";

// A rule's value may name a field as it was or as it is renamed. `rule` says which rule is asking.

export function columnFor(draft: Draft, rule: string, name: string, ...entities: Entity[]): Column {
  const columns = entities.flatMap((entity) => entity.columns);
  const found =
    columns.find((column) => column.originalName === name) ??
    columns.find(
      (column) => draft.entityRules.get(column.entity)?.fields?.[column.originalName]?.name === name,
    );
  if (found) return found;
  const where = entities.map(({ originalName }) => originalName).join(" or ");
  const choices = columns.map(({ originalName }) => originalName);
  const hint = didYouMean(name, choices);
  throw new ConfigurationError(`${rule} names "${name}", which is not a field of ${where}.${hint}`);
}

/** A field of the items; or of the junction, whose own columns come first. */
export function itemColumnFor(
  draft: Draft,
  rule: string,
  name: string,
  relation: CollectionRelation,
): Column {
  const { child } = relation.foreignKey;
  const hasLink = relation.kind === "junction" && child.junction?.linkColumns.length;
  return columnFor(draft, rule, name, ...(hasLink ? [child] : []), relation.target);
}

export function relationFor(draft: Draft, rule: string, name: string, entity: Entity): Relation {
  const found =
    entity.relations.find((relation) => relation.property === name) ??
    entity.relations.find((relation) => draft.relationRules.get(relation)?.name === name);
  if (found) return found;
  const choices = entity.relations.map(({ property }) => property);
  const hint = didYouMean(name, choices);
  throw new ConfigurationError(
    `${rule} names "${name}", which is not a relation of ${entity.originalName}.${hint}`,
  );
}

export function asCollection(rule: string, relation: Relation): CollectionRelation {
  if (relation.kind !== "parent" && !isToOne(relation)) return relation;
  const hint = isToOne(relation.inverse) ? "" : ` Its other end, ${pathOf(relation.inverse)}, is one.`;
  throw new ConfigurationError(`${rule} needs a collection, but ${pathOf(relation)} holds one item.${hint}`);
}

/** How rules spell it: `Project.tasks`. */
export function pathOf(part: Relation | Column): string {
  return "owner" in part
    ? `${part.owner.originalName}.${part.property}`
    : `${part.entity.originalName}.${part.originalName}`;
}
