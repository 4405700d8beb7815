import { amend, type Draft } from "../build/draft";
import { RELAY_NAMES } from "../generated-names";
import type { Column, Entity, Relation } from "../model";
import { renameIdColumn, TAKEN_BY_RELAY } from "../relay";
import { grantNames, type NameRequest } from "./name-requests";
import { Namespace } from "./namespace";
import { camelCase, singularOf, wordsOf } from "./words";

/** The GraphQL names of an entity's columns, relations, proxies and views. */
export function nameFields(draft: Draft, entity: Entity, relay: boolean): void {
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
  const ruledName = ({ originalName }: Column): string | undefined => fieldRules?.[originalName]?.name;
  const idColumn = entity.columns.find(
    (column) => relay && column.originalName === RELAY_NAMES.id && ruledName(column) === undefined,
  );
  const namespace = Namespace.forFields();
  if (relay) namespace.withhold(RELAY_NAMES.id, TAKEN_BY_RELAY);
  grantNames(draft, namespace, [
    ...entity.columns
      .filter((column) => column !== idColumn)
      .map((column) => request(column, column.originalName, ruledName(column), "column")),
    ...entity.relations.map((relation) => ({
      ...request(relation, usualName(relation), draft.relationRules.get(relation)?.name, "relation"),
      unseen: relation.hidden,
    })),
    ...[...entity.proxies, ...entity.views].map((derived) => request(derived, derived.name, derived.name)),
  ]);
  if (idColumn) renameIdColumn(draft, namespace, idColumn);
}

function usualName(relation: Relation): string {
  const { kind, property } = relation;
  return kind === "junction" && relation.single ? camelCase(singularOf(wordsOf(property))) : property;
}
