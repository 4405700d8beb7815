import { sortedBy } from "../lists";
import type { Entity, ForeignKey } from "../model";
import { amend } from "./draft";

/** Parents first. It starts from the tables' names, so that servers with different rules lock in one order. */
export function rankEntities(entities: readonly Entity[]): Entity[] {
  const byName = sortedBy(entities, ({ schema, table }) => [schema, table]);
  // The second pass breaks each cycle at a key that may be null, if it has one.
  const ranked = parentsFirst(
    parentsFirst(byName, () => true),
    ({ columns }) => columns.every((column) => !column.nullable),
  );
  ranked.forEach((entity, rank) => amend(entity, { rank }));
  return ranked;
}

function parentsFirst(entities: readonly Entity[], counts: (foreignKey: ForeignKey) => boolean): Entity[] {
  const seen = new Set<Entity>();
  const ordered: Entity[] = [];
  const visit = (entity: Entity): void => {
    if (seen.has(entity)) return;
    seen.add(entity);
    for (const { parent } of entity.foreignKeys.filter(counts)) visit(parent);
    ordered.push(entity);
  };
  entities.forEach(visit);
  return ordered;
}
