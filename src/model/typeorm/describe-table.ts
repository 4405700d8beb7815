import type { EntityMetadata } from "typeorm";
import { ConfigurationError } from "../../errors/errors";
import type { ClassBehaviour } from "../class-behaviour";
import type { DeclaredEntity, Table, TableKey } from "../table";
import { classRules } from "./class-rules";
import { type Declarations, subtypesOf } from "./declarations";
import { describeColumn } from "./columns/describe-column";
import { describeForeignKeys } from "./describe-foreign-keys";
import { graphqlTypeOf } from "./graphql-metadata";
import { noteWhatIsLeftOut } from "./left-out";
import { storedColumns } from "./members";
import { classOf, type ColumnMetadata, dataSourceOf } from "./metadata";
import { heardActions } from "./subscribers";
import { describeTree } from "./trees";

/** The table as its class, or a `@JoinTable`, says that it is. */
export function describeTable(declarations: Declarations, metadata: EntityMetadata): Table {
  const isView = metadata.tableType === "view";
  const uniqueIndexes = metadata.indices.filter(({ isUnique }) => isUnique);
  const inUniqueIndex = indexedColumns(metadata, uniqueIndexes).flat();
  if (!metadata.isJunction) noteWhatIsLeftOut(declarations, metadata);
  return {
    ...declarations.tableName(metadata),
    description: graphqlTypeOf(metadata.target)?.description ?? metadata.comment,
    storage: storageOf(metadata),
    privileges: { insert: true, update: true, delete: true },
    hasTriggers: false,
    rowSecurity: false,
    columns: storedColumns(metadata).map((column) => ({
      ...describeColumn(declarations, column),
      inUniqueIndex: inUniqueIndex.includes(column.databaseName),
      ...(isView && { nullable: true }),
    })),
    keys: isView ? [] : describeKeys(metadata),
    constraints: [],
    foreignKeys: describeForeignKeys(declarations, metadata),
    indexes: indexedColumns(metadata, metadata.indices),
    declared: metadata.isJunction ? undefined : describeClass(declarations, metadata),
  };
}

function storageOf({ tableType, tableMetadataArgs }: EntityMetadata): Table["storage"] {
  if (tableType !== "view") return "table";
  return tableMetadataArgs.materialized ? "materializedView" : "view";
}

/** The columns of the primary key, of each unique constraint, and of each of `indexes`. */
function indexedColumns(
  { primaryColumns, uniques }: EntityMetadata,
  indexes: EntityMetadata["indices"],
): string[][] {
  return [primaryColumns, ...[...uniques, ...indexes].map(({ columns }) => columns)].map(sqlNames);
}

function describeClass(declarations: Declarations, metadata: EntityMetadata): DeclaredEntity {
  const subtypes = subtypesOf(declarations, metadata);
  const discriminator = metadata.discriminatorColumn?.databaseName;
  if (metadata.inheritancePattern && (subtypes.length === 0 || discriminator === undefined)) {
    throw new ConfigurationError(
      `${metadata.name} has @TableInheritance, so it needs a discriminator column, and its @ChildEntity classes listed in "entities".`,
    );
  }
  return {
    name: metadata.name,
    target: classOf(metadata.target),
    rules: classRules(declarations, metadata),
    behaviour: describeBehaviour(declarations, metadata),
    inheritance: discriminator === undefined ? undefined : { discriminator, subtypes },
  };
}

function describeBehaviour(declarations: Declarations, metadata: EntityMetadata): ClassBehaviour {
  const { listeners, decorators } = declarations.options;
  return {
    metadata,
    heard: listeners === "run" ? heardActions(metadata, dataSourceOf(metadata).subscribers) : new Set(),
    validate: decorators?.validate || undefined,
    tree: describeTree(declarations, metadata),
  };
}

function describeKeys(metadata: EntityMetadata): TableKey[] {
  const indexes = metadata.indices.filter(
    ({ isUnique, where, columns }) => isUnique && !where && columns.length > 0,
  );
  const key = (name: string, columns: readonly ColumnMetadata[]): TableKey => ({
    name,
    columns: sqlNames(columns),
    primary: false,
    deferrable: false,
  });
  return [
    { ...key(`${metadata.tableName}_pkey`, metadata.primaryColumns), primary: true },
    ...metadata.uniques.map(({ name, columns, deferrable }) => ({
      ...key(name, columns),
      deferrable: !!deferrable,
    })),
    ...indexes.map(({ name, columns }) => key(name, columns)),
  ];
}

function sqlNames(columns: readonly ColumnMetadata[]): string[] {
  return [...new Set(columns.map(({ databaseName }) => databaseName))];
}
