import { DataSource, type EntityMetadata, InstanceChecker } from "typeorm";
import { ConnectionMetadataBuilder } from "typeorm/connection/ConnectionMetadataBuilder";
import { EntityMetadataValidator } from "typeorm/metadata-builder/EntityMetadataValidator";
import type { ClassOptions, EntitySource } from "../../api/sources";
import type { EntityClass } from "../../api/unit-of-work";
import { ConfigurationError } from "../../errors/errors";

export type ColumnMetadata = EntityMetadata["columns"][number];
export type RelationMetadata = EntityMetadata["relations"][number];
export type ForeignKeyMetadata = EntityMetadata["foreignKeys"][number];

/** TypeORM's reading of the entities. It needs no connection. */
export async function loadMetadata(
  entities: readonly EntitySource[],
  { namingStrategy, entityPrefix }: ClassOptions,
): Promise<EntityMetadata[]> {
  const dataSource = new DataSource({ type: "postgres", namingStrategy, entityPrefix });
  const metadata = await addEntities(dataSource, entities);
  entities.forEach((entity, index) => checkIsEntity(entity, index, metadata));
  metadata.forEach(cutLongNames);
  return metadata;
}

/**
 * Makes a data source know the entities. `DataSource.initialize` would also point the classes' `BaseEntity`
 * calls and lazy relations at it, and so take them from the application's own data source.
 */
export async function addEntities(
  dataSource: DataSource,
  entities: readonly EntitySource[],
): Promise<EntityMetadata[]> {
  const { relationLoader, driver } = dataSource;
  relationLoader.enableLazyLoad = (): void => undefined;
  try {
    const metadata = await new ConnectionMetadataBuilder(dataSource).buildEntityMetadatas([...entities]);
    const tables = metadata.filter(({ tableType }) => tableType !== "view");
    const validator = new EntityMetadataValidator();
    // Not `validateMany`, which also refuses cycles of required relations. Those can be written here.
    for (const each of tables) validator.validate(each, tables, driver);
    Object.assign(dataSource, {
      entityMetadatas: metadata,
      entityMetadatasMap: new Map(metadata.map((each) => [each.target, each])),
    });
    return metadata;
  } catch (cause) {
    throw new ConfigurationError(`TypeORM cannot use the entities: ${(cause as Error).message}`, { cause });
  } finally {
    // From here on it is called for single objects, not for their classes.
    Reflect.deleteProperty(relationLoader, "enableLazyLoad");
  }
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

/** TypeORM sends a long name as it is, and PostgreSQL keeps only its start. */
function cutLongNames(metadata: EntityMetadata): void {
  metadata.tableName = cut(metadata.tableName);
  metadata.schema &&= cut(metadata.schema);
  for (const column of metadata.columns) column.databaseName = cut(column.databaseName);
  for (const foreignKey of metadata.foreignKeys) {
    foreignKey.columnNames = foreignKey.columnNames.map(cut);
    foreignKey.referencedColumnNames = foreignKey.referencedColumnNames.map(cut);
  }
}

const MAX_NAME_BYTES = 63;

/** Between two characters, never inside one. */
function cut(name: string): string {
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(MAX_NAME_BYTES)).read);
}

export function dataSourceOf(metadata: EntityMetadata): DataSource {
  // TypeORM 0.3 calls it `connection`.
  const names: { dataSource?: DataSource; connection?: DataSource } = metadata;
  return names.dataSource ?? names.connection!;
}

export function driverOf({ entityMetadata }: ColumnMetadata): DataSource["driver"] {
  return dataSourceOf(entityMetadata).driver;
}

/** The entity that owns the table: under single-table inheritance, the class at the top. */
export function rootOf(metadata: EntityMetadata): EntityMetadata {
  return isSubtype(metadata) ? metadata.parentEntityMetadata : metadata;
}

export function isSubtype({ tableType }: EntityMetadata): boolean {
  return tableType === "entity-child";
}

export function classOf(target: unknown): EntityClass | undefined {
  return typeof target === "function" ? (target as EntityClass) : undefined;
}

/** A class and its bases, the furthest base first. */
export function lineage(target: unknown): EntityClass[] {
  const own = classOf(target);
  return own && own !== Function.prototype ? [...lineage(Object.getPrototypeOf(own)), own] : [];
}
