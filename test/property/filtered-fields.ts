import fc from "fast-check";
import { CARDS, type Entity, NOTES, PEOPLE } from "./boards";
import { capitalized, choose, distinct, edit, endAt, entity, id, items, kind, pick, title } from "./choices";
import type { Model } from "./model";

// An edit by filter must do what the same edit does to each matching row, one after another in key order.

const where = fc.record({ ids: fc.uniqueArray(id, { minLength: 1, size: "max", maxLength: 5 }), not: title });
const verb = fc.constantFrom(...(["append", "remove", "replace"] as const));

export const anyFilteredField = fc.oneof(
  fc.record({ kind: kind("retitle"), entity, where, title }),
  fc.record({
    kind: kind("rehome"),
    ofCards: fc.boolean(),
    where,
    board: fc.option(pick),
    byColumn: fc.boolean(),
  }),
  { weight: 3, arbitrary: fc.record({ kind: kind("editEach"), end: edit.end, where, verb, items }) },
  fc.record({ kind: kind("deleteMany"), entity, where }),
  fc.record({ kind: kind("removeWhere"), end: edit.end, pick, where }),
);

type Field = typeof anyFilteredField extends fc.Arbitrary<infer T> ? T : never;
type Of<Kind> = Extract<Field, { kind: Kind }>;
type Where = Field["where"];

/** Applies the field to the model and gives its GraphQL text, or nothing if there is no row to apply it to. */
export function playFiltered(model: Model, field: Field): string | undefined {
  switch (field.kind) {
    case "retitle":
      return updateMany(model, field.entity, field.where, `title: "${field.title}"`, (id) =>
        model.titles[field.entity].set(id, field.title),
      );
    case "rehome":
      return rehome(model, field);
    case "editEach":
      return editEach(model, field);
    case "deleteMany":
      return deleteMany(model, field);
    case "removeWhere":
      return removeWhere(model, field);
  }
}

function rehome(model: Model, field: Of<"rehome">) {
  const relation = field.ofCards ? CARDS : NOTES;
  const board = field.board === null ? null : (choose(model.ids("Board"), field.board) ?? null);
  const data = field.byColumn ? `boardId: ${board}` : `board: ${board && `{connect: {id: ${board}}}`}`;
  return updateMany(model, relation.item, field.where, data, (id) => model.setParent(relation, id, board));
}

function editEach(model: Model, { end, where, verb, items }: Of<"editEach">) {
  const { relation, inverse, owner, name, target } = endAt(end);
  // A card cannot be made without a board.
  const named = distinct(items)
    .filter((item) => target !== "Card" || relation === CARDS || model.titles.Card.has(item.id))
    .map((item) => (relation === PEOPLE ? item : { id: item.id, role: undefined }));
  const list = named.map(({ id, role }) =>
    verb === "remove"
      ? `{id: ${id}}`
      : `{connectOrCreate: {id: ${id}, title: "new"}${role ? `, link: {role: "${role}"}` : ""}}`,
  );
  return updateMany(model, owner, where, `${name}: {${verb}: [${list.join()}]}`, (id) => {
    const collection = { relation, inverse, id };
    if (verb === "remove") {
      return model.remove(
        collection,
        named.map((item) => item.id),
      );
    }
    for (const item of named) model.findOrCreate(target, item.id);
    model[verb](collection, named);
  });
}

function updateMany(
  model: Model,
  entity: Entity,
  where: Where,
  data: string,
  update: (id: number) => unknown,
) {
  const ids = matching(model, entity, where);
  for (const id of ids) update(id);
  return `updateMany${pluralOf(entity)}(where: ${textOf(where)}, data: {${data}}, atMost: ${ids.length})`;
}

function deleteMany(model: Model, { entity, where }: Of<"deleteMany">) {
  const ids = matching(model, entity, where);
  for (const id of ids) model.delete(entity, id);
  return `deleteMany${pluralOf(entity)}(where: ${textOf(where)}, atMost: ${ids.length})`;
}

function removeWhere(model: Model, { end, pick, where }: Of<"removeWhere">) {
  const { relation, inverse, owner, name, target } = endAt(end);
  const id = choose(model.ids(owner), pick);
  if (id === undefined) return undefined;
  model.remove({ relation, inverse, id }, matching(model, target, where));
  return `remove${owner}${capitalized(name)}(key: {id: ${id}}, where: ${textOf(where)})`;
}

const matching = (model: Model, entity: Entity, { ids, not }: Where) =>
  model.ids(entity).filter((id) => ids.includes(id) && model.titles[entity].get(id) !== not);

const textOf = ({ ids, not }: Where) => `{id: {in: [${ids.join()}]}, title: {ne: "${not}"}}`;

const pluralOf = (entity: Entity) => (entity === "Person" ? "People" : `${entity}s`);
