import type { ConventionName, ForeignKeyRule, RelationRules } from "../../api/rules";
import { spelling } from "../../model/conventions/habits";
import { isToOne } from "../../model/lookups";
import type { CollectionRelation, Column, Entity, ForeignKey } from "../../model/model";
import { looksSecret } from "../../model/warnings/secrets";

/** What `init` has to say about one entity. */
export interface Advice {
  readonly entity: Entity;
  readonly secrets: readonly Column[];
  /** Ids that a sequence gives. A client that chose one could collide with it later. */
  readonly sequenceIds: readonly Column[];
  // Only the application's author can confirm the rest, so they are written as comments.
  readonly key: readonly string[] | undefined;
  readonly softDelete: string | undefined;
  readonly relations: Readonly<Record<string, RelationRules>>;
  readonly foreignKeys: Readonly<Record<string, ForeignKeyRule>>;
}

const POSITIONS = ["position", "sortOrder", "displayOrder", "orderIndex", "sortIndex", "ordinal", "order"];
const DELETION_TIMES = ["deletedAt", "discardedAt", "deletedOn", "removedAt", "archivedAt"];
const DELETION_FLAGS = ["isDeleted", "deleted"];

export function adviceFor(
  entity: Entity,
  conventions: ConventionName | undefined,
): Omit<Advice, "foreignKeys"> {
  const relations = entity.relations.flatMap((relation) => {
    const rules = relation.kind === "parent" || relation.hidden ? {} : suggestionFor(relation, conventions);
    return Object.keys(rules).length > 0 ? [[relation.property, rules] as const] : [];
  });
  return {
    entity,
    secrets: entity.columns.filter(looksSecret),
    sequenceIds: entity.primaryKey.filter(
      (column) => column.sequential && column.hasDefault && !column.readOnly && !isLinking(column),
    ),
    key: likelyKey(entity),
    softDelete: entity.columns.find(marksDeletion)?.originalName,
    relations: Object.fromEntries(relations),
  };
}

function likelyKey({ primaryKey, columns }: Entity): string[] | undefined {
  const id = columns.find((column) => spelling(column) === "id" && column.type.sortable);
  return primaryKey.length === 0 && id ? [id.originalName] : undefined;
}

function suggestionFor(relation: CollectionRelation, conventions: ConventionName | undefined): RelationRules {
  const { child } = relation.foreignKey;
  const isMain =
    relation.foreignKey === mainParentOf(child) && (relation.kind === "junction") === !!child.junction;
  if (!isMain || child.readOnly) return {};
  const isRequired = relation.foreignKey.columns.every(({ nullable }) => !nullable);
  const position = isToOne(relation) ? undefined : child.columns.find(holdsPosition);
  return {
    ...(relation.kind === "children" && isRequired && child.privileges.delete && { orphans: "delete" }),
    ...(position && { position: position.originalName }),
    // As acts_as_list numbers them.
    ...(position && conventions === "rails" && { positionFrom: 1 }),
  };
}

/** The parent that a row most likely belongs to. Where several are equally likely, there is none. */
function mainParentOf({ foreignKeys, junction }: Entity): ForeignKey | undefined {
  if (junction) return junction.relation.foreignKey;
  const required = foreignKeys.filter(({ columns }) => columns.every(({ nullable }) => !nullable));
  const cascading = required.filter(({ databaseAction }) => databaseAction === "cascade");
  const likely = [cascading, required, foreignKeys].find((keys) => keys.length > 0);
  return likely?.length === 1 ? likely[0] : undefined;
}

function holdsPosition(column: Column): boolean {
  const isInteger = column.type.kind === "Int" || column.type.kind === "BigInt";
  return isInteger && POSITIONS.includes(spelling(column)) && isFree(column);
}

function marksDeletion(column: Column): boolean {
  const { type, nullable } = column;
  const isTime = nullable && ["DateTime", "LocalDateTime", "Date"].includes(type.kind);
  const names = isTime ? DELETION_TIMES : type.kind === "Boolean" ? DELETION_FLAGS : [];
  return names.includes(spelling(column)) && isFree(column);
}

/** The server could take it over. */
function isFree(column: Column): boolean {
  const { entity, readOnly } = column;
  const isReferenced = entity.referencedBy.some(({ referenced }) => referenced.includes(column));
  return (
    entity.privileges.update &&
    !readOnly &&
    !entity.primaryKey.includes(column) &&
    !isLinking(column) &&
    !isReferenced
  );
}

function isLinking(column: Column): boolean {
  return column.entity.foreignKeys.some(({ linkingColumns }) => linkingColumns.includes(column));
}
