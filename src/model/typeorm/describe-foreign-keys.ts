import type { EntityMetadata } from "typeorm";
import { ConfigurationError } from "../../errors/errors";
import { groupBy } from "../maps";
import type { ReferentialAction } from "../model";
import { type DeclaredEnds, foreignKeyId, qualified, type TableForeignKey, tableId } from "../table";
import { type Declarations, declaredField } from "./declarations";
import { inverseOf } from "./inverses";
import {
  type ColumnMetadata,
  type ForeignKeyMetadata,
  isSubtype,
  type RelationMetadata,
  rootOf,
} from "./metadata";

const ACTIONS = new Map<string | undefined, ReferentialAction>([
  ["RESTRICT", "restrict"],
  ["CASCADE", "cascade"],
  ["SET NULL", "setNull"],
  ["DEFAULT", "setDefault"],
  ["SET DEFAULT", "setDefault"],
]);

/** One table's foreign keys, from its class's relations, from `@JoinTable`s over it and from `@ForeignKey`. */
export function describeForeignKeys(declarations: Declarations, metadata: EntityMetadata): TableForeignKey[] {
  const mentions = [
    ...metadata.relationsWithJoinColumns.map((relation) => ofRelation(declarations, relation)),
    ...ofJoinTables(declarations, metadata),
    ...metadata.foreignKeys.map((foreignKey) => ofConstraint(declarations, foreignKey)),
  ];
  const foreignKeys = [...groupBy(mentions, foreignKeyId).values()].map((same) => ({
    ...same[0],
    declared: same.map(({ declared = {} }) => declared).reduce((a, b) => mergeEnds(metadata, a, b)),
  }));
  if (foreignKeys.filter(({ declared }) => declared.joins).length > 2) {
    const table = qualified(declarations.tableName(metadata));
    throw new ConfigurationError(
      `Several @JoinTables use ${table} with different columns. Give each relation its own table.`,
    );
  }
  return foreignKeys;
}

function ofRelation(declarations: Declarations, relation: RelationMetadata): TableForeignKey {
  const inverse = inverseOf(relation);
  const constraint = relation.foreignKeys.at(0);
  return {
    name: constraint?.name ?? `${relation.entityMetadata.name}.${relation.propertyPath}`,
    ...joinOf(declarations, relation.joinColumns, relation.inverseEntityMetadata),
    ...enforcementOf(constraint),
    declared: {
      toParent: declaredField(declarations, relation),
      toChildren: inverse && declaredField(declarations, inverse),
      single: relation.isOneToOne,
      onDelete: ACTIONS.get(relation.onDelete),
    },
  };
}

function ofJoinTables(declarations: Declarations, metadata: EntityMetadata): TableForeignKey[] {
  const table = tableId(declarations.tableName(metadata));
  const relations = declarations.metadata
    .filter((each) => !isSubtype(each))
    .flatMap((each) => each.manyToManyRelations);
  return relations.flatMap((relation) => {
    // Its `junctionEntityMetadata` is that of whichever relation last named it as an inverse.
    const junction = relation.joinColumns.at(0)?.entityMetadata;
    if (!junction || tableId(declarations.tableName(junction)) !== table) return [];
    const missing = junction.columns.find(
      ({ databaseName }) => !metadata.findColumnWithDatabaseName(databaseName),
    );
    if (missing) {
      throw new ConfigurationError(
        `The @JoinTable of ${relation.entityMetadata.name}.${relation.propertyPath} has the column "${missing.databaseName}", which ${metadata.name} lacks. Name its columns with joinColumn and inverseJoinColumn.`,
      );
    }
    const ends = [
      { end: relation, columns: junction.ownerColumns, parent: relation.entityMetadata },
      { end: inverseOf(relation), columns: junction.inverseColumns, parent: relation.inverseEntityMetadata },
    ];
    return ends.map(({ end, columns, parent }, n): TableForeignKey => {
      const constraint = junction.foreignKeys.at(n);
      return {
        name: constraint?.name ?? junction.tableName,
        ...joinOf(declarations, columns, parent),
        ...enforcementOf(constraint),
        declared: {
          joins: true,
          across: end && declaredField(declarations, end),
          onDelete: ACTIONS.get(end?.onDelete),
        },
      };
    });
  });
}

function ofConstraint(declarations: Declarations, foreignKey: ForeignKeyMetadata): TableForeignKey {
  return {
    name: foreignKey.name,
    columns: foreignKey.columnNames,
    parent: declarations.tableName(rootOf(foreignKey.referencedEntityMetadata)),
    referenced: foreignKey.referencedColumnNames,
    ...enforcementOf(foreignKey),
    declared: {},
  };
}

function joinOf(
  declarations: Declarations,
  joinColumns: readonly ColumnMetadata[],
  parent: EntityMetadata,
): Pick<TableForeignKey, "columns" | "parent" | "referenced"> {
  return {
    columns: joinColumns.map(({ databaseName }) => databaseName),
    parent: declarations.tableName(rootOf(parent)),
    referenced: joinColumns.map(({ referencedColumn }) => referencedColumn?.databaseName ?? ""),
  };
}

/** With `createForeignKeyConstraints: false` there is no constraint. */
function enforcementOf(
  constraint: ForeignKeyMetadata | undefined,
): Pick<TableForeignKey, "deferrable" | "enforced" | "onDelete"> {
  return {
    deferrable: constraint?.deferrable !== undefined,
    enforced: constraint !== undefined,
    onDelete: ACTIONS.get(constraint?.onDelete) ?? "noAction",
  };
}

function mergeEnds(metadata: EntityMetadata, a: DeclaredEnds, b: DeclaredEnds): DeclaredEnds {
  for (const end of ["toParent", "across"] as const) {
    const [first, second] = [a[end]?.name, b[end]?.name];
    if (first && second && first !== second) {
      throw new ConfigurationError(
        `The relations "${first}" and "${second}" are the same link, through ${metadata.tableName}. Keep one of them.`,
      );
    }
  }
  return {
    toParent: a.toParent ?? b.toParent,
    toChildren: a.toChildren ?? b.toChildren,
    across: a.across ?? b.across,
    joins: a.joins ?? b.joins,
    single: a.single ?? b.single,
    onDelete: a.onDelete ?? b.onDelete,
  };
}
