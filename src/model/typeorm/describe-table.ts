import type { EntityMetadata } from "typeorm";
import { ConfigurationError } from "../../errors/errors";
import type { Column, ColumnType } from "../column";
import type { Subtype } from "../model";
import { upperFirst } from "../naming/words";
import type { DeclaredEntity, Table, TableColumn, TableKey } from "../table";
import { classRules, lacksGraphqlField } from "./class-rules";
import { declaredType } from "./column-types";
import { type Declarations, declaredField, subtypesOf } from "./declarations";
import { describeForeignKeys } from "./describe-foreign-keys";
import { graphqlTypeOf } from "./graphql-metadata";
import { whyNotServed } from "./inverses";
import { nameOfMember, storedColumns } from "./members";
import { classOf, type ColumnMetadata } from "./metadata";
import { propertyOf } from "./properties";

/** The table as its class, or a `@JoinTable`, says that it is. */
export function describeTable(declarations: Declarations, metadata: EntityMetadata): Table {
  const isView = metadata.tableType === "view";
  const uniqueIndexes = metadata.indices.filter(({ isUnique }) => isUnique);
  const inUniqueIndex = [
    metadata.primaryColumns,
    ...[...metadata.uniques, ...uniqueIndexes].map(({ columns }) => columns),
  ].flatMap(sqlNames);
  noteWhatIsLeftOut(declarations, metadata);
  return {
    ...declarations.tableName(metadata),
    description: graphqlTypeOf(metadata.target)?.description ?? metadata.comment,
    storage: !isView ? "table" : metadata.tableMetadataArgs.materialized ? "materializedView" : "view",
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
    indexes: [
      metadata.primaryColumns,
      ...[...metadata.uniques, ...metadata.indices].map(({ columns }) => columns),
    ].map(sqlNames),
    declared: metadata.isJunction ? undefined : describeClass(declarations, metadata),
  };
}

function describeClass(declarations: Declarations, metadata: EntityMetadata): DeclaredEntity {
  const subtypes = subtypesOf(declarations, metadata).map(([, subtype]) => subtype);
  const discriminator = metadata.discriminatorColumn?.databaseName;
  if (metadata.inheritancePattern && (subtypes.length === 0 || discriminator === undefined)) {
    throw new ConfigurationError(
      `${metadata.name} has @TableInheritance, so it needs a discriminator column, and its @ChildEntity classes listed in "entities".`,
    );
  }
  return {
    name: metadata.name,
    target: classOf(metadata.target),
    rules: classRules(metadata, declarations.notes),
    inheritance: discriminator === undefined ? undefined : { discriminator, subtypes },
  };
}

function describeColumn(
  declarations: Declarations,
  column: ColumnMetadata,
): Omit<TableColumn, "inUniqueIndex"> {
  const isIdentity = column.isGenerated && column.generatedIdentity === "ALWAYS";
  const generated: Column["generated"] = column.asExpression
    ? "computed"
    : isIdentity
      ? "identity"
      : undefined;
  const described = {
    name: column.databaseName,
    description: column.referencedColumn && column.isVirtual ? undefined : column.comment,
    type: declaredType(column, declarations.enums),
    nullable: column.isNullable && !column.isPrimary,
    hasDefault: (column.default ?? null) !== null || column.isGenerated || generated !== undefined,
    sequential: column.isGenerated && column.generationStrategy !== "uuid",
    generated,
    insertable: column.isInsert && !generated,
    updatable: column.isUpdate && !generated,
  };
  if (column.entityMetadata.isJunction) return described;
  const declared = {
    ...declaredField(declarations, column),
    property: propertyOf(column),
    managed: managedRole(column),
  };
  if (!column.isDiscriminator) return { ...described, declared };

  const subtypes = subtypesOf(declarations, column.entityMetadata).map(([, subtype]) => subtype);
  return {
    ...described,
    type: discriminatorType(column, described.type, subtypes),
    nullable: false,
    hasDefault: false,
    // Applications mark it `insert: false` to leave it to TypeORM, which writes it regardless.
    insertable: true,
    updatable: false,
    declared: { ...declared, property: { path: declared.property.path } },
  };
}

function discriminatorType(
  column: ColumnMetadata,
  { name, sql }: ColumnType,
  subtypes: readonly Subtype[],
): ColumnType {
  const root = graphqlTypeOf(column.entityMetadata.target)?.name ?? column.entityMetadata.name;
  const values = subtypes.map((subtype) => ({ name: subtype.name, label: subtype.label }));
  return {
    kind: "Enum",
    name,
    sql,
    sortable: true,
    enum: { name: root + upperFirst(nameOfMember(column)), values },
  };
}

function managedRole(column: ColumnMetadata): Column["managed"] {
  if (column.isCreateDate) return "createdAt";
  if (column.isUpdateDate) return "updatedAt";
  return column.isVersion ? "version" : undefined;
}

function describeKeys(metadata: EntityMetadata): TableKey[] {
  const indexes = metadata.indices.filter(
    ({ isUnique, where, columns }) => isUnique && !where && columns.length > 0,
  );
  return [
    {
      name: `${metadata.tableName}_pkey`,
      columns: sqlNames(metadata.primaryColumns),
      primary: true,
      deferrable: false,
    },
    ...metadata.uniques.map(({ name, columns, deferrable }) => ({
      name,
      columns: sqlNames(columns),
      primary: false,
      deferrable: !!deferrable,
    })),
    ...indexes.map(({ name, columns }) => ({
      name,
      columns: sqlNames(columns),
      primary: false,
      deferrable: false,
    })),
  ];
}

function sqlNames(columns: readonly ColumnMetadata[]): string[] {
  return [...new Set(columns.map(({ databaseName }) => databaseName))];
}

function noteWhatIsLeftOut({ notes }: Declarations, metadata: EntityMetadata): void {
  if (metadata.isJunction) return;
  for (const column of metadata.columns) {
    const subject = `${metadata.name}.${nameOfMember(column)}`;
    if (column.isVirtualProperty)
      notes.push({ kind: "skipped", subject, reason: "a @VirtualColumn is not stored" });
    else if (lacksGraphqlField(column))
      notes.push({
        kind: "limited",
        subject,
        reason: "it has no @Field, so it is hidden unless a rule shows it",
      });
  }
  for (const relation of metadata.relations) {
    const reason = whyNotServed(relation);
    if (reason)
      notes.push({ kind: "skipped", subject: `${metadata.name}.${nameOfMember(relation)}`, reason });
  }
  if (metadata.listeners.length > 0) {
    const reason = "TypeORM's listeners, such as @BeforeInsert, do not run; use hooks";
    notes.push({ kind: "limited", subject: metadata.name, reason });
  }
  if (metadata.treeType && metadata.treeType !== "adjacency-list") {
    const reason = `it is read-only, because only TypeORM can keep a ${metadata.treeType} tree right`;
    notes.push({ kind: "limited", subject: metadata.name, reason });
  }
}
