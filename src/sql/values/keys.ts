import { RelataError } from "../../errors/errors";
import type { Column, Raw } from "../../model/column";
import { columnNamed } from "../../model/lookups";
import type { Entity, UniqueKey } from "../../model/model";
import { encodeOperand } from "./codecs";

/** From a key's fields to raw values. The key need not be whole. */
export function encodeKey(entity: Entity, input: object): Map<Column, Raw> {
  const key = new Map<Column, Raw>();
  for (const name of Object.keys(input)) {
    const value = (input as Record<string, unknown>)[name];
    if (value === undefined) continue;
    const column = columnNamed(entity, name);
    if (!column) {
      throw new RelataError("BAD_USER_INPUT", `${entity.name} has no field "${name}". ${keyChoices(entity)}`);
    }
    key.set(column, encodeOperand(column, value));
  }
  return key;
}

/** The unique keys of which no column is missing or null. */
export function wholeKeys(entity: Entity, key: ReadonlyMap<Column, unknown>): UniqueKey[] {
  return entity.uniqueKeys.filter(({ columns }) =>
    columns.every((column) => (key.get(column) ?? null) !== null),
  );
}

export function incompleteKey(entity: Entity): RelataError {
  return new RelataError("BAD_USER_INPUT", `The key of ${entity.name} is incomplete. ${keyChoices(entity)}`);
}

function keyChoices(entity: Entity): string {
  const choices = entity.uniqueKeys
    .filter(({ columns }) => columns.every((column) => !column.hidden))
    .map(({ columns }) => columns.map((column) => column.name).join(" and "));
  return choices.length === 0 ? "It has no key to look it up by." : `Give ${choices.join(", or ")}.`;
}
