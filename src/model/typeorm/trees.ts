import type { EntityMetadata } from "typeorm";
import type { CatalogueTable } from "../catalogue/read-catalogue";
import type { ClosureTable, Tree } from "../class-behaviour";
import { qualified, tableId, type TableName } from "../table";
import type { Declarations } from "./declarations";

/** What the server must keep up for a `@Tree`, if there is anything and it can. */
export function describeTree(declarations: Declarations, metadata: EntityMetadata): Tree | undefined {
  if (!storesMoreThanParents(metadata) || whyTreeIsReadOnly(declarations, metadata)) return undefined;
  return {
    parent: metadata.treeParentRelation!.joinColumns.map(({ databaseName }) => databaseName),
    path: metadata.materializedPathColumn?.databaseName,
    closure: metadata.treeType === "closure-table" ? closureTable(declarations, metadata) : undefined,
  };
}

/** A writer that kept only the parent links would break the rest of such a tree. */
export function whyTreeIsReadOnly(declarations: Declarations, metadata: EntityMetadata): string | undefined {
  if (!storesMoreThanParents(metadata)) return undefined;
  if (metadata.treeType === "nested-set") return "only TypeORM can keep a nested-set tree right";
  if (!metadata.treeParentRelation) return "its @Tree has no @TreeParent";

  const { catalogue, tableName } = declarations;
  const stored = (name: TableName): CatalogueTable | undefined =>
    catalogue?.find((each) => tableId(each) === tableId(name));
  if (stored(tableName(metadata))?.rowSecurity) return "row security could hide a part of its tree";
  if (metadata.treeType !== "closure-table" || !catalogue) return undefined;

  const closure = closureTable(declarations, metadata);
  const table = stored(closure);
  if (!table) return `the database lacks its closure table, ${qualified(closure)}`;
  const isOpen = table.readable && table.privileges.insert && table.privileges.delete;
  return isOpen ? undefined : `the database role may not read and write ${qualified(closure)}`;
}

function storesMoreThanParents({ treeType }: EntityMetadata): boolean {
  return treeType !== undefined && treeType !== "adjacency-list";
}

function closureTable({ tableName }: Declarations, { closureJunctionTable }: EntityMetadata): ClosureTable {
  const { ancestorColumns, descendantColumns } = closureJunctionTable;
  return {
    ...tableName(closureJunctionTable),
    columns: ancestorColumns.map(({ databaseName, referencedColumn }, n) => ({
      key: referencedColumn!.databaseName,
      ancestor: databaseName,
      descendant: descendantColumns[n].databaseName,
    })),
  };
}
