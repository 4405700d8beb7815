import { amend, type Draft } from "../build/draft";
import type { Entity, Relation } from "../model";
import { grantNames, type NameRequest } from "./name-requests";
import { Namespace } from "./namespace";
import { camelCase, singularOf, wordsOf } from "./words";

/** The GraphQL names of an entity's columns, relations, proxies and views. */
export function nameFields(draft: Draft, entity: Entity): void {
  const request = (
    field: { readonly name: string },
    original: string,
    ruled?: string,
    suffix = "",
  ): NameRequest => ({
    subject: `${entity.originalName}.${original}`,
    name: ruled ?? original,
    fallback: ruled === undefined ? camelCase([...wordsOf(original), suffix]) : undefined,
    accept: (name) => amend(field, { name }),
  });
  const fieldRules = draft.entityRules.get(entity)?.fields;
  grantNames(draft, Namespace.forFields(), [
    ...entity.columns.map((column) =>
      request(column, column.originalName, fieldRules?.[column.originalName]?.name, "column"),
    ),
    ...entity.relations.map((relation) => ({
      ...request(relation, usualName(relation), draft.relationRules.get(relation)?.name, "relation"),
      unseen: relation.hidden,
    })),
    ...[...entity.proxies, ...entity.views].map((derived) => request(derived, derived.name, derived.name)),
  ]);
}

function usualName(relation: Relation): string {
  const { kind, property } = relation;
  return kind === "junction" && relation.single ? camelCase(singularOf(wordsOf(property))) : property;
}
