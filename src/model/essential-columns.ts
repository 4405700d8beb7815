import { memoize } from "./maps";
import type { Column, Entity } from "./model";

/** What every row in memory holds: the columns that say which row it is, of what kind, and whether it is deleted. */
export const basicColumns = memoize((entity: Entity): readonly Column[] => {
  const basic = new Set([
    ...entity.primaryKey,
    ...entity.referencedBy.flatMap((key) => key.referenced),
    ...entity.relations.flatMap(({ foreignKey }) => foreignKey.referenced),
    entity.softDelete,
    entity.inheritance?.discriminator,
  ]);
  // Rows that share a key cannot be read again one by one.
  return entity.columns.filter((column) => basic.has(column) || entity.junction?.allowsDuplicates);
});

/** What the unit of work counts on as well: the columns that find a row, link it, order it or add up to a total. */
export const essentialColumns = memoize((entity: Entity): readonly Column[] => {
  const { columns, uniqueKeys, uniqueIndexes, foreignKeys, relations } = entity;
  const collections = [...relations, ...foreignKeys.flatMap(({ parent }) => parent.relations)]
    .flatMap((relation) => [relation, relation.inverse])
    .filter((relation) => relation.kind !== "parent");
  const essential = new Set([
    ...basicColumns(entity),
    ...[...uniqueKeys, ...uniqueIndexes].flatMap((key) => key.columns),
    ...foreignKeys.flatMap((key) => key.linkingColumns),
    ...collections.flatMap(({ keyBy, owner }) => [keyBy, ...owner.totals.map(({ sum }) => sum)]),
  ]);
  return columns.filter(
    (column) => essential.has(column) || column.managed === "position" || column.managed === "path",
  );
});
