import { DataSource, type EntityMetadata, InstanceChecker, type NamingStrategyInterface } from "typeorm";
import { ConnectionMetadataBuilder } from "typeorm/connection/ConnectionMetadataBuilder";
import { EntityMetadataValidator } from "typeorm/metadata-builder/EntityMetadataValidator";
import type { EntitySource } from "../../api/sources";
import type { EntityClass } from "../../api/unit-of-work";
import { ConfigurationError } from "../../errors/errors";

export type ColumnMetadata = EntityMetadata["columns"][number];
export type RelationMetadata = EntityMetadata["relations"][number];
export type ForeignKeyMetadata = EntityMetadata["foreignKeys"][number];

/**
 * TypeORM's reading of the entities. It needs no connection, and unlike `DataSource.initialize` it leaves the
 * classes alone: an application's lazy relations and `BaseEntity` calls stay with its own data source.
 */
export async function loadMetadata(
  entities: readonly EntitySource[],
  namingStrategy?: NamingStrategyInterface,
): Promise<EntityMetadata[]> {
  const dataSource = new DataSource({ type: "postgres", namingStrategy });
  dataSource.relationLoader.enableLazyLoad = (): void => undefined;
  let metadata: EntityMetadata[];
  try {
    metadata = await new ConnectionMetadataBuilder(dataSource).buildEntityMetadatas([...new Set(entities)]);
    const tables = metadata.filter(({ tableType }) => tableType !== "view");
    const validator = new EntityMetadataValidator();
    // Not `validateMany`, which also refuses cycles of required relations. Those can be written here.
    for (const each of tables) validator.validate(each, tables, dataSource.driver);
  } catch (cause) {
    throw new ConfigurationError(`TypeORM cannot use the entities: ${(cause as Error).message}`, { cause });
  }
  entities.forEach((entity, index) => checkIsEntity(entity, index, metadata));
  metadata.flatMap(({ relations }) => relations).forEach(checkIsStored);
  return metadata;
}

/** TypeORM passes over whatever it does not know, which would leave it out of the schema without a word. */
function checkIsEntity(entity: unknown, index: number, metadata: readonly EntityMetadata[]): void {
  if (InstanceChecker.isEntitySchema(entity) || metadata.some(({ target }) => target === entity)) return;
  throw new ConfigurationError(
    typeof entity === "function"
      ? `The class ${entity.name} is listed in "entities", but is no TypeORM entity. Give it @Entity().`
      : `entities[${index}] is neither an entity class nor an EntitySchema. List each entity by itself.`,
  );
}

/** TypeORM accepts a relation that nothing stores, and fails only when it is loaded. */
function checkIsStored(relation: RelationMetadata): void {
  const ends = [relation, relation.inverseRelation];
  if (ends.some((end) => end && end.joinColumns.length > 0)) return;
  const remedy = relation.isManyToMany ? "@JoinTable" : relation.isOneToOne ? "@JoinColumn" : "@ManyToOne";
  throw new ConfigurationError(
    `Nothing stores the relation ${relation.entityMetadata.name}.${relation.propertyPath}. One of its ends needs ${remedy}, and the other must name that end.`,
  );
}

export function driverOf({ entityMetadata }: ColumnMetadata): DataSource["driver"] {
  // TypeORM 0.3 calls it `connection`.
  const names: { dataSource?: DataSource; connection?: DataSource } = entityMetadata;
  return (names.dataSource ?? names.connection!).driver;
}

/** The entity that owns the table: under single-table inheritance, the class at the top. */
export function rootOf(metadata: EntityMetadata): EntityMetadata {
  return isSubtype(metadata) ? metadata.parentEntityMetadata : metadata;
}

export function isSubtype({ tableType }: EntityMetadata): boolean {
  return tableType === "entity-child";
}

/** TypeORM keeps such a tree's closure table, paths or bounds itself. Any other writer would break them. */
export function isTreeKeptByTypeorm({ treeType }: EntityMetadata): boolean {
  return treeType !== undefined && treeType !== "adjacency-list";
}

export function classOf(target: unknown): EntityClass | undefined {
  return typeof target === "function" ? (target as EntityClass) : undefined;
}

/** A class and its bases, the furthest base first. */
export function lineage(target: unknown): EntityClass[] {
  const own = classOf(target);
  return own && own !== Function.prototype ? [...lineage(Object.getPrototypeOf(own)), own] : [];
}
