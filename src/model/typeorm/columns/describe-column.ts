import type { Column, ColumnType } from "../../column";
import type { Subtype } from "../../model";
import { upperFirst } from "../../naming/words";
import type { TableColumn } from "../../table";
import { declaredType } from "./column-types";
import { type Declarations, declaredField, subtypesOf } from "../declarations";
import { graphqlTypeOf } from "../graphql-metadata";
import { nameOfMember } from "../members";
import type { ColumnMetadata } from "../metadata";
import { propertyOf } from "./properties";

export function describeColumn(
  declarations: Declarations,
  column: ColumnMetadata,
): Omit<TableColumn, "inUniqueIndex"> {
  const generated = howGenerated(column);
  const described = {
    name: column.databaseName,
    description: column.referencedColumn && column.isVirtual ? undefined : column.comment,
    type: declaredType(column, declarations.enums, declarations.options.timestamps === "local"),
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
    property: propertyOf(column, described.type),
    managed: managedRole(column),
  };
  if (!column.isDiscriminator) return { ...described, declared };

  const subtypes = subtypesOf(declarations, column.entityMetadata);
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

function howGenerated(column: ColumnMetadata): Column["generated"] {
  if (column.asExpression) return "computed";
  return column.isGenerated && column.generatedIdentity === "ALWAYS" ? "identity" : undefined;
}

function managedRole(column: ColumnMetadata): Column["managed"] {
  if (column.isCreateDate) return "createdAt";
  if (column.isUpdateDate) return "updatedAt";
  if (column.isMaterializedPath) return "path";
  return column.isVersion ? "version" : undefined;
}
