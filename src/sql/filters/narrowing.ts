import { columnNamed } from "../../model/lookups";
import type { CollectionRelation, Column, Entity, View } from "../../model/model";
import type { Narrowing } from "../order/sight";
import type { Visibility } from "./visibility";

interface Filtered {
  readonly entity: Entity;
  readonly relation?: CollectionRelation;
  readonly view?: View;
  readonly where?: unknown;
}

/** What the filters and rules of some rows mean for the way to read them. No result depends on it. */
export function narrowingOf({ entity, relation, view, where }: Filtered, visibility: Visibility): Narrowing {
  const carrier = relation?.foreignKey.child ?? entity;
  const filters = [
    ...[where, view?.where, visibility.readable(entity)].map((filter) => ({ table: entity, filter })),
    ...(carrier === entity ? [] : [view?.link, visibility.readable(carrier)]).map((filter) => ({
      table: carrier,
      filter,
    })),
  ];
  return {
    narrowed: filters.some(({ filter }) => typeof filter === "object" && filter !== null),
    constants: new Set([
      ...filters.flatMap(({ table, filter }) => equated(table, filter)),
      ...(relation?.foreignKey.when.map(({ column }) => column) ?? []),
      ...[entity, carrier].flatMap(({ softDelete, deletedFlag }) =>
        softDelete && deletedFlag ? [softDelete] : [],
      ),
    ]),
  };
}

function equated(entity: Entity, filter: unknown): Column[] {
  if (typeof filter !== "object" || filter === null) return [];
  return Object.entries(filter).flatMap(([name, condition]: [string, unknown]) => {
    if (name === "and") return [condition].flat().flatMap((part) => equated(entity, part));
    const column = columnNamed(entity, name);
    return column && typeof condition === "object" && condition !== null && "eq" in condition ? [column] : [];
  });
}
