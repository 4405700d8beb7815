import fc from "fast-check";
import { CARDS, type Entity, NOTES, PEOPLE } from "./boards";
import {
  capitalized,
  choose,
  distinct,
  edit,
  endAt,
  entity,
  id,
  index,
  items,
  kind,
  pick,
  role,
  title,
} from "./choices";
import { type Collection, isOrdered, type Item, memberOf, type Model } from "./model";

export const anyKeyedField = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      kind: kind("append"),
      ...edit,
      items,
      at: fc.option(index, { nil: undefined, freq: 3 }),
    }),
  },
  { weight: 3, arbitrary: fc.record({ kind: kind("replace"), ...edit, items }) },
  { weight: 2, arbitrary: fc.record({ kind: kind("remove"), ...edit, items }) },
  { weight: 2, arbitrary: fc.record({ kind: kind("move"), ofCards: fc.boolean(), pick, to: index }) },
  {
    weight: 2,
    arbitrary: fc.record({
      kind: kind("set"),
      ofCard: fc.boolean(),
      pick,
      board: fc.option(pick),
      byColumn: fc.boolean(),
    }),
  },
  fc.record({ kind: kind("seat"), pick, role }),
  fc.record({ kind: kind("write"), entity, id, title }),
  fc.record({ kind: kind("upsert"), entity, id, title }),
  fc.record({ kind: kind("increment"), pick, by: fc.integer({ min: -2, max: 2 }) }),
  fc.record({ kind: kind("roles"), pick, items }),
  fc.record({ kind: kind("boardNumber"), pick, board: fc.option(id) }),
  fc.record({ kind: kind("delete"), entity, pick }),
);

type Field = typeof anyKeyedField extends fc.Arbitrary<infer T> ? T : never;
type Of<Kind> = Extract<Field, { kind: Kind }>;

/** Applies the field to the model and gives its GraphQL text, or nothing if there is no row to apply it to. */
export function playKeyed(model: Model, field: Field): string | undefined {
  switch (field.kind) {
    case "move":
      return move(model, field);
    case "set":
      return setBoard(model, field);
    case "seat":
      return updateSeat(model, field);
    case "write":
      return write(model, field);
    case "upsert":
      return upsert(model, field);
    case "increment":
      return increment(model, field);
    case "roles":
      return writeRoles(model, field);
    case "boardNumber":
      return writeBoardNumber(model, field);
    case "delete":
      return deleteRow(model, field);
    default:
      return editCollection(model, field);
  }
}

function editCollection(model: Model, field: Of<"append" | "replace" | "remove">) {
  const { relation, inverse, owner, name, target } = endAt(field.end);
  const id = choose(model.ids(owner), field.pick);
  if (id === undefined) return undefined;
  const collection: Collection = { relation, inverse, id };
  const at = field.kind === "append" && isOrdered(collection) && !field.nested ? field.at : undefined;

  let list: string[];
  if (field.kind === "remove") {
    list = field.items.map((item) => `{id: ${item.id}}`);
    model.remove(
      collection,
      field.items.map((item) => item.id),
    );
  } else {
    // A card cannot be made without a board. An item may be named twice, but with the same link values.
    const items = field.items
      .filter((item) => target !== "Card" || relation === CARDS || model.titles.Card.has(item.id))
      .map((item, _, all) =>
        relation === PEOPLE ? (all.find((first) => first.id === item.id) ?? item) : { id: item.id },
      );
    list = items.map((item) => itemInput(model, target, item, items));
    for (const item of items) model.findOrCreate(target, item.id);
    model[field.kind](collection, distinct(items), at);
  }
  return field.nested
    ? `update${owner}(key: {id: ${id}}, data: {${name}: {${field.kind}: [${list.join()}]}})`
    : `${field.kind}${owner}${capitalized(name)}(key: {id: ${id}}, items: [${list.join()}]${at === undefined ? "" : `, at: ${at}`})`;
}

function itemInput(model: Model, entity: Entity, { id, role }: Item, all: Item[]) {
  const link = role ? `, link: {role: "${role}"}` : "";
  if (model.titles[entity].has(id)) return `{connect: {id: ${id}}${link}}`;
  const once = all.filter((item) => item.id === id).length === 1;
  return `{${once && id % 2 === 0 ? "create" : "connectOrCreate"}: {id: ${id}, title: "new"}${link}}`;
}

function move(model: Model, { ofCards, pick, to }: Of<"move">) {
  const relation = ofCards ? CARDS : PEOPLE;
  const link = choose(
    model.links.filter((each) => each.relation === relation),
    pick,
  );
  if (!link) return undefined;
  const collection = { relation, inverse: false, id: link.owner };
  model.move(collection, memberOf(collection, link), to);
  return `moveBoard${capitalized(relation.name)}(key: {id: ${link.owner}}, item: {id: ${link.item}}, to: ${to})`;
}

function setBoard(model: Model, field: Of<"set">) {
  const relation = field.ofCard ? CARDS : NOTES;
  const id = choose(model.ids(relation.item), field.pick);
  if (id === undefined) return undefined;
  const board = field.board === null ? null : (choose(model.ids("Board"), field.board) ?? null);
  model.setParent(relation, id, board);
  const data = field.byColumn ? `boardId: ${board}` : `board: ${board && `{connect: {id: ${board}}}`}`;
  return `update${relation.item}(key: {id: ${id}}, data: {${data}})`;
}

/** The junction as an entity. With no role, its row is deleted. */
function updateSeat(model: Model, { pick, role }: Of<"seat">) {
  const link = choose(
    model.links.filter(({ relation }) => relation === PEOPLE),
    pick,
  );
  if (!link) return undefined;
  const key = `key: {boardId: ${link.owner}, personId: ${link.item}}`;
  if (role) link.role = role;
  else model.remove({ relation: PEOPLE, inverse: false, id: link.owner }, [link.item]);
  return role ? `updateSeat(${key}, data: {role: "${role}"})` : `deleteSeat(${key})`;
}

function write(model: Model, { entity, id, title }: Of<"write">) {
  const exists = model.titles[entity].has(id);
  if (!exists && entity === "Card") return undefined;
  model.titles[entity].set(id, title);
  return exists
    ? `update${entity}(key: {id: ${id}}, data: {title: "${title}"})`
    : `create${entity}(data: {id: ${id}, title: "${title}"})`;
}

function upsert(model: Model, { entity, id, title }: Of<"upsert">) {
  const exists = model.titles[entity].has(id);
  if (!exists && entity === "Card") return undefined;
  model.titles[entity].set(id, exists ? title : "new");
  return `upsert${entity}(create: {id: ${id}, title: "new"}, update: {title: "${title}"})`;
}

function increment(model: Model, { pick, by }: Of<"increment">) {
  const id = choose(model.ids("Board"), pick);
  if (id === undefined) return undefined;
  model.points.set(id, (model.points.get(id) ?? 0) + by);
  return `updateBoard(key: {id: ${id}}, increment: {points: ${by}})`;
}

/** A map across the junction. */
function writeRoles(model: Model, field: Of<"roles">) {
  const id = choose(model.ids("Board"), field.pick);
  if (id === undefined) return undefined;
  const entries = distinct(field.items).map((item) => ({ id: item.id, role: item.role ?? "guest" }));
  for (const entry of entries) model.findOrCreate("Person", entry.id);
  model.replace({ relation: PEOPLE, inverse: false, id }, entries);
  const list = entries.map((entry) => `{key: ${entry.id}, value: "${entry.role}"}`);
  return `updateBoard(key: {id: ${id}}, data: {roles: [${list.join()}]})`;
}

/** A writable to-one proxy. */
function writeBoardNumber(model: Model, { pick, board }: Of<"boardNumber">) {
  const id = choose(model.ids("Note"), pick);
  if (id === undefined) return undefined;
  if (board !== null) model.findOrCreate("Board", board);
  model.setParent(NOTES, id, board);
  return `updateNote(key: {id: ${id}}, data: {boardNumber: ${board}})`;
}

function deleteRow(model: Model, { entity, pick }: Of<"delete">) {
  const id = choose(model.ids(entity), pick);
  if (id === undefined) return undefined;
  model.delete(entity, id);
  return `delete${entity}(key: {id: ${id}})`;
}
