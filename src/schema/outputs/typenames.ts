import { entityTypes, relationTypes } from "../../model/generated-names";
import { isToOne } from "../../model/lookups";
import { memoize } from "../../model/maps";
import type { Entity, Relation } from "../../model/model";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import { field, type FieldDefinition } from "../definitions";

/*
 * urql's document cache drops each result that has a `__typename` in common with a mutation's response. But a
 * deleted row or an orphan is in no response, and an empty list holds no row. So a payload can list the types whose
 * objects it may have outdated: `[{ "__typename": "Task" }, { "__typename": "ProjectTasksConnection" }, …]`.
 * It is JSON, because urql looks into scalars too, and a union would need a member for every type.
 */

export const TYPENAMES_FIELD: FieldDefinition = field(
  "_typenames",
  "JSON!",
  "The types that `changes` may have outdated. Select it, and urql's document cache drops what is stale.",
  (_payload, _args, { session }) =>
    outdatedTypes(session.fieldChanges()).map((name) => ({ __typename: name })),
);

function outdatedTypes(changes: readonly NetChange[]): string[] {
  const entities = new Set(changes.map(({ entity }) => entity));
  const ends = new Set(changes.flatMap(({ link }) => (link ? [link.relation, link.relation.inverse] : [])));
  const types = [
    ...[...entities].flatMap(typesShowingRows),
    ...[...ends].filter(({ hidden }) => !hidden).flatMap(({ owner }) => objectTypesOf(owner)),
  ];
  const isRecorded = types.length > 0 && [...entities].some(({ history }) => history);
  return [...new Set(types), ...(isRecorded ? ["RevisionConnection"] : [])];
}

const typesShowingRows = memoize((entity: Entity): readonly string[] => {
  const carried = entity.junction ? [entity.junction.relation, entity.junction.relation.inverse] : [];
  const leadingHere = [...entity.relations.map(({ inverse }) => inverse), ...carried];
  const own = entity.hidden ? [] : [...objectTypesOf(entity), entityTypes(entity.name).connection];
  return [...own, ...leadingHere.flatMap(typesShowingItems)];
});

/** The connections of a relation and its views, and its owner if a field of that is derived from the items. */
function typesShowingItems(relation: Relation): string[] {
  const { owner } = relation;
  if (owner.hidden) return [];
  const views = owner.views.filter((view) => view.relation === relation);
  const paged = [
    ...(relation.hidden || isToOne(relation) ? [] : [relation]),
    ...views.filter(({ single }) => !single),
  ];
  const derives =
    views.some(({ single }) => single) || owner.proxies.some((proxy) => proxy.relation === relation);
  return [
    ...paged.map(({ stem }) => relationTypes(stem).connection),
    ...(derives ? objectTypesOf(owner) : []),
  ];
}

function objectTypesOf(entity: Entity): string[] {
  return (entity.inheritance?.subtypes ?? [entity]).map(({ name }) => name);
}
