import { amend, type Draft } from "../build/draft";
import type { Entity } from "../model";
import { type Claim, settleClaims } from "./claims";
import { Scope } from "./scope";
import { camelCase, wordsOf } from "./words";

/** The GraphQL names of an entity's columns, relations, proxies and views. */
export function nameFields(draft: Draft, entity: Entity): void {
  const claim = (field: { readonly name: string }, original: string, ruled?: string, suffix = ""): Claim => ({
    subject: `${entity.originalName}.${original}`,
    name: ruled ?? original,
    fallback: ruled === undefined ? camelCase([...wordsOf(original), suffix]) : undefined,
    take: (name) => amend(field, { name }),
  });
  const fieldRules = draft.entityRules.get(entity)?.fields;
  settleClaims(draft, Scope.forFields(), [
    ...entity.columns.map((column) =>
      claim(column, column.originalName, fieldRules?.[column.originalName]?.name, "column"),
    ),
    ...entity.relations.map((relation) => ({
      ...claim(relation, relation.property, draft.relationRules.get(relation)?.name, "relation"),
      unseen: relation.hidden,
    })),
    ...[...entity.proxies, ...entity.views].map((derived) => claim(derived, derived.name, derived.name)),
  ]);
}
