import { memoize } from "./maps";
import type { Column, Entity, ForeignKey, Model, Relation } from "./model";

/** Some callers may not read it, in some rows. */
export function isGuarded(column: Column): boolean {
  return column.access?.read !== undefined;
}

export const guardedColumns = memoize((entity: Entity): readonly Column[] =>
  entity.columns.filter(isGuarded),
);

/**
 * The guarded columns that a link gives away: whoever sees a review's author knows its `authorId`. A tenant's
 * column in a composite key is not among them if the parent keeps its own copy from the caller too.
 */
export const columnsShownByLink = memoize(({ columns, referenced, when }: ForeignKey): readonly Column[] => [
  ...when.map(({ column }) => column).filter(isGuarded),
  ...columns.filter((column, n) => {
    const keptByParent = columns.length > 1 && (referenced[n].hidden || isGuarded(referenced[n]));
    return isGuarded(column) && !keptByParent;
  }),
]);

/** The same for a relation. All of them are columns of the row that carries the link. */
export const columnsShownByRelation = memoize((relation: Relation): readonly Column[] =>
  relation.kind === "junction"
    ? [relation.foreignKey, relation.farKey].flatMap(columnsShownByLink)
    : columnsShownByLink(relation.foreignKey),
);

/** An entity or a field has a rule, so not every caller may see all that is stored. */
export const restrictsData = memoize((model: Model): boolean =>
  model.entities.some((entity) => entity.access ?? entity.columns.some(({ access }) => access)),
);
