import { memoize } from "./maps";
import type { Column, Entity } from "./model";

/** What every row in memory holds: the columns that identify it, link it, order it, hide it or add up to a total. */
export const essentialColumns = memoize((entity: Entity): readonly Column[] => {
  const { columns, uniqueKeys, uniqueIndexes, foreignKeys, referencedBy, relations } = entity;
  // Rows that share a key cannot be read again one by one.
  if (entity.junction?.allowsDuplicates) return columns;
  const collections = [...relations, ...foreignKeys.flatMap(({ parent }) => parent.relations)]
    .flatMap((relation) => [relation, relation.inverse])
    .filter((relation) => relation.kind !== "parent");
  const essential = new Set([
    ...entity.primaryKey,
    ...[...uniqueKeys, ...uniqueIndexes].flatMap((key) => key.columns),
    ...foreignKeys.flatMap((key) => key.linkingColumns),
    ...referencedBy.flatMap((key) => key.referenced),
    ...relations.flatMap(({ foreignKey }) => foreignKey.referenced),
    ...collections.flatMap(({ keyBy, owner }) => [keyBy, ...owner.totals.map(({ sum }) => sum)]),
    entity.softDelete,
    entity.inheritance?.discriminator,
  ]);
  return columns.filter(
    (column) => essential.has(column) || column.managed === "position" || column.managed === "path",
  );
});
