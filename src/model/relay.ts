import { amend, type Draft } from "./build/draft";
import { isGuarded } from "./field-access";
import { RELAY_NAMES } from "./generated-names";
import { followsPosition } from "./lookups";
import { memoize } from "./maps";
import type { Column, Entity } from "./model";
import { noteName } from "./naming/name-requests";
import type { Namespace } from "./naming/namespace";

// What `relay: true` means for the model. schema/relay/ builds on it.

export const TAKEN_BY_RELAY = "taken by the option relay";

/** Comes after the entity's other fields, so that a column `row_id` keeps the name that it has always had. */
export function renameIdColumn(draft: Draft, namespace: Namespace, column: Column): void {
  const subject = `${column.entity.originalName}.${column.originalName}`;
  const obstacle = namespace.obstacle(RELAY_NAMES.rowId);
  const name = namespace.take(subject, [RELAY_NAMES.rowId, "idColumn"]);
  // Hooks and resolvers go on using `row.id`, as they do with a class whose field a rule renames.
  amend(column, { name, property: column.property ?? { path: [column.originalName], reflected: true } });
  if (!column.hidden) noteName(draft, subject, name, obstacle);
}

/**
 * The key that an entity's global ids are made of, or none if it is no `Node`. Anyone can decode an id, so this is a
 * key that every reader of the row may see. A primary key is never guarded, but it may be hidden.
 */
export const nodeKeyOf = memoize(({ hidden, primaryKey, uniqueKeys }: Entity): readonly Column[] => {
  if (hidden) return [];
  if (primaryKey.every((column) => !column.hidden)) return primaryKey;
  return uniqueKeys.find(({ columns }) => columns.every(canStandInForKey))?.columns ?? [];
});

export function isNode(entity: Entity): boolean {
  return nodeKeyOf(entity).length > 0;
}

function canStandInForKey(column: Column): boolean {
  const isPublic = !column.hidden && !isGuarded(column) && column.history;
  return isPublic && !column.nullable && !followsPosition(column);
}

export function warnOfMissingIds({ entities, notes }: Draft): void {
  for (const entity of entities) {
    if (entity.hidden || entity.primaryKey.length === 0 || isNode(entity)) continue;
    const reason =
      "it is no Node and has no global id, because its primary key is hidden, and each other key has a field " +
      "that is nullable, a position, or kept from some callers or from history";
    notes.push({ kind: "warning", subject: entity.originalName, reason });
  }
}
