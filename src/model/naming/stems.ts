import { amend, type Draft } from "../build/draft";
import { proxyTypes, relationTypes } from "../generated-names";
import { sortedBy } from "../lists";
import { isToOne } from "../lookups";
import type { Entity } from "../model";
import { noteName } from "./name-requests";
import type { Companions, Namespace } from "./namespace";
import { upperFirst } from "./words";

/** A field that types are named after: `Project.tasks` has the stem `ProjectTasks`. */
interface TypedField {
  readonly entity: Entity;
  readonly field: { readonly name: string; readonly stem: string };
  readonly typesOf: Companions;
  readonly hidden: boolean;
}

const toOneTypes: Companions = (stem) => [relationTypes(stem).item];
const toManyTypes: Companions = (stem) => Object.values(relationTypes(stem));
const entryTypes: Companions = (stem) => Object.values(proxyTypes(stem));

export function nameStems(draft: Draft, namespace: Namespace, entities: readonly Entity[]): void {
  const fields = sortedBy(entities.flatMap(typedFields), ({ hidden }) => [hidden]);
  for (const field of fields) nameStem(draft, namespace, field);
}

function typedFields(entity: Entity): TypedField[] {
  return [
    ...entity.relations.map((field) => ({
      entity,
      field,
      typesOf: isToOne(field) ? toOneTypes : toManyTypes,
      hidden: field.hidden,
    })),
    ...entity.views
      .filter(({ single }) => !single)
      .map((field) => ({ entity, field, typesOf: toManyTypes, hidden: false })),
    ...entity.proxies.map((field) => ({ entity, field, typesOf: entryTypes, hidden: false })),
  ];
}

/** A stem is not a type itself, so it may equal one: only what is derived from it must be free. */
function nameStem(draft: Draft, namespace: Namespace, { entity, field, typesOf, hidden }: TypedField): void {
  const obstacleTo = (stem: string): string | undefined =>
    typesOf(stem)
      .map((type) => namespace.obstacle(type))
      .find(Boolean);
  const wanted = entity.name + upperFirst(field.name);
  const obstacle = obstacleTo(wanted);
  let stem = wanted;
  for (let n = 1; obstacleTo(stem); n++) stem = `${wanted}Relation${n === 1 ? "" : n}`;

  const subject = `${entity.name}.${field.name}`;
  for (const type of typesOf(stem)) namespace.withhold(type, `generated for ${subject}`);
  amend(field, { stem });
  if (!hidden) noteName(draft, `the prefix of the types for ${subject}`, stem, obstacle);
}
