import { readProperty } from "../../loading/row-object";
import type { Raw } from "../../model/column-facts";
import { columnNamed, didYouMean, type EntityMatch, isToOne, relationNamed } from "../../model/lookups";
import type { Column, Entity, Relation } from "../../model/model";
import { fromProperty } from "../../sql/values/codecs";
import { addProxy } from "../inputs/proxy-values";
import { emptyInput, finishInput, type ItemInput, type RowInput } from "../inputs/row-input";
import { isServerWritten, writableValue } from "../state/assignments";
import type { Work } from "../work";
import { knownRow } from "./known-row";

// Values from hooks and resolvers: property values for columns, and rows for relations. A mistake here is
// one in the application's code, so it is a TypeError, which is logged, and no message for the client.

/** With `create`, what the server fills in is ignored, so that a class may have `position = 0`. */
export function parseValues(
  work: Work,
  { entity, subtype }: EntityMatch,
  values: object,
  purpose: "create" | "update",
): RowInput {
  const input = emptyInput();
  const isInstance = entity.target !== undefined && values instanceof entity.target;
  if (subtype && entity.inheritance) input.columns.set(entity.inheritance.discriminator, subtype.label);
  const setColumn = (column: Column, value: unknown): void => {
    if (value !== undefined && !(purpose === "create" && isServerWritten(column))) {
      input.columns.set(column, writableValue(column, value));
    }
  };

  for (const [name, value] of Object.entries(values) as [string, unknown][]) {
    if (value === undefined) continue;
    const column = columnNamed(entity, name);
    const relation = relationNamed(entity, name);
    const proxy = entity.proxies.find((each) => each.name === name);
    const embedded = entity.columns.filter(
      ({ property }) => property && property.path.length > 1 && property.path[0] === name,
    );
    if (relation) {
      addRelation(work, input, relation, value, purpose);
    } else if (column) {
      setColumn(column, value);
    } else if (proxy) {
      addProxy(work, input, proxy, value, fromProperty);
    } else if (embedded.length > 0) {
      for (const part of embedded) setColumn(part, value === null ? null : readProperty(values, part));
    }
    // An instance may have properties of its own, which are no columns.
    else if (!isInstance) {
      throw unknownName(entity, name, [...entity.columns, ...entity.relations]);
    }
  }
  return finishInput(entity, input);
}

export function parseColumns(entity: Entity, values: object): Map<Column, Raw> {
  const columns = new Map<Column, Raw>();
  for (const [name, value] of Object.entries(values) as [string, unknown][]) {
    const column = columnNamed(entity, name);
    if (!column) throw unknownName(entity, name, entity.columns);
    if (value !== undefined) columns.set(column, fromProperty(column, value));
  }
  return columns;
}

export function parseItems(work: Work, relation: Relation, items: unknown): ItemInput[] {
  return itemList(work, relation, items).map((item) => parseItem(work, relation, item));
}

export function itemList(work: Work, relation: Relation, items: unknown): unknown[] {
  if (!Array.isArray(items)) {
    throw new TypeError(`${relation.label} takes an array of ${relation.target.name} rows.`);
  }
  work.status.countItems(items.length);
  return items;
}

export function parseItem(work: Work, relation: Relation, item: unknown): ItemInput {
  const row = knownRow(work, item, relation.target);
  if (row) return { kind: "row", row };
  const object = item as object;
  const { target: entity } = relation;
  const subtype = entity.inheritance?.subtypes.find(({ target }) => target === object.constructor);
  const read = (): RowInput => parseValues(work, { entity, subtype }, object, "create");
  // With classes, a row is an instance. A plain object then only gives the values for one.
  return entity.target && !(object instanceof entity.target)
    ? { kind: "create", input: read() }
    : { kind: "object", object, read };
}

export function unknownName(
  entity: Entity,
  name: string,
  choices: readonly { readonly name: string }[],
): TypeError {
  const names = choices.map((choice) => choice.name);
  return new TypeError(`${entity.name} has no "${name}" that can be used here.${didYouMean(name, names)}`);
}

function addRelation(
  work: Work,
  input: RowInput,
  relation: Relation,
  value: unknown,
  purpose: "create" | "update",
): void {
  if (isToOne(relation)) {
    input.references.push({ relation, item: value === null ? null : parseItem(work, relation, value) });
  } else {
    input.collections.push({
      relation,
      [purpose === "create" ? "append" : "replace"]: parseItems(work, relation, value),
    });
  }
}
