/** What of the model clients get to see and to change. */
import { isFixedByDefault } from "../model/lookups";
import type { Column, Entity, Relation } from "../model/model";

export function visibleColumns(entity: Entity): Column[] {
  return entity.columns.filter((column) => !column.hidden);
}

export function visibleRelations(entity: Entity): Relation[] {
  return entity.relations.filter((relation) => !relation.hidden && !relation.target.hidden);
}

/** The columns of a junction's row that `link` shows. */
export function linkColumns(relation: Relation): Column[] {
  return ownColumnsOfLink(relation).filter((column) => !column.hidden);
}

export function ownColumnsOfLink(relation: Relation): readonly Column[] {
  return (relation.kind === "junction" && relation.foreignKey.child.junction?.linkColumns) || [];
}

/** A key counts even if some columns are hidden, where a collection's owner or a default supplies those. */
export function keyColumns(entity: Entity): Column[] {
  const usable = entity.uniqueKeys.filter(({ columns }) =>
    columns.every((column) => !column.hidden || isForeignKeyColumn(column) || isFixedByDefault(column)),
  );
  return [...new Set(usable.flatMap(({ columns }) => columns))].filter((column) => !column.hidden);
}

/** A client can name one of its rows with no owner's help. */
export function isAddressable(entity: Entity): boolean {
  return visibleKeys(entity).length > 0;
}

export function visibleKeys(entity: Entity): Entity["uniqueKeys"] {
  return entity.uniqueKeys.filter(({ columns }) => columns.every((column) => !column.hidden));
}

export function isForeignKeyColumn(column: Column): boolean {
  return column.entity.foreignKeys.some(({ linkingColumns }) => linkingColumns.includes(column));
}

export function may(action: keyof Entity["privileges"], entity: Entity): boolean {
  return !entity.readOnly && entity.privileges[action];
}

/** A soft delete is an update. */
export function mayDelete(entity: Entity): boolean {
  return may(entity.softDelete ? "update" : "delete", entity);
}

export function mayLink(relation: Relation): boolean {
  return mayWriteLinkRow("insert", relation);
}

export function mayUnlink(relation: Relation): boolean {
  return mayWriteLinkRow("delete", relation);
}

export function mayReplace(relation: Relation): boolean {
  return mayLink(relation) && mayUnlink(relation);
}

/** A link comes and goes with the row that carries it or, except in a junction, with an update of that row. */
function mayWriteLinkRow(action: "insert" | "delete", { kind, readOnly, foreignKey }: Relation): boolean {
  const linkHolder = foreignKey.child;
  return !readOnly && (may(action, linkHolder) || (kind !== "junction" && may("update", linkHolder)));
}

/** History follows a row by its key. */
export function hasHistory(entity: Entity, history: boolean): boolean {
  return history && entity.history && entity.primaryKey.length > 0;
}
