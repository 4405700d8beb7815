import { sameItems, sortedBy } from "../lists";
import { groupBy } from "../maps";
import type { Note } from "../note";
import { qualified, type Table, type TableColumn } from "../table";
import type { WriteGraph } from "../write-graph";
import {
  columnsRead,
  describeConstraints,
  describeForeignKeys,
  describeKeys,
  describeSortedIndexes,
  describeUniqueIndexes,
  leadingColumns,
  type TableRows,
} from "./constraints";
import { type Query, readCatalogueRows } from "./queries";
import { readWriteGraph } from "./read-write-graph";
import type { ColumnRow, RelationRow } from "./rows";
import { SearchCatalogue } from "./text-search";
import { type ResolvedType, TypeCatalogue } from "./types";

/** One table of the database, whole, and what the role may not read of it. */
export interface CatalogueTable extends Table {
  /** Why reflection leaves it out. */
  readonly unfit?: string;
  /** For a partition, the table at the top. Its own columns and keys are not read. */
  readonly partitionOf?: string;
  readonly readable: boolean;
  readonly unreadableColumns: readonly string[];
  readonly notes: readonly Note[];
}

/** By name and columns. A client that could edit these could make a migration run again. */
const TYPEORM_TABLES = [
  "migrations id,timestamp,name",
  "typeorm_metadata type,database,schema,table,name,value",
];

const STORAGE = { r: "table", p: "table", v: "view", f: "view", m: "materializedView" } as const;

const WRITE_BITS = { update: 4, insert: 8, delete: 16 };

/** The tables and views of `schemas`, in that order and then by name. */
export async function readCatalogue(query: Query, schemas: readonly string[]): Promise<CatalogueTable[]> {
  const rows = await readCatalogueRows(query, schemas);
  const writeGraph = await readWriteGraph(query);
  const types = new TypeCatalogue(rows.types);
  const searches = new SearchCatalogue(rows.languages, rows.searchSources);
  const columns = groupBy(rows.columns, ({ table }) => table);
  const indexes = groupBy(rows.indexes, ({ table }) => table);
  const checks = groupBy(rows.checks, ({ table }) => table);
  const foreignKeys = groupBy(rows.foreignKeys, ({ table }) => table);
  return sortedBy(rows.relations, ({ schema, name }) => [schemas.indexOf(schema), name]).map((relation) =>
    describeTable(
      {
        relation,
        columns: columns.get(relation.oid) ?? [],
        indexes: indexes.get(relation.oid) ?? [],
        checks: checks.get(relation.oid) ?? [],
        foreignKeys: foreignKeys.get(relation.oid) ?? [],
        types,
        searches,
        notes: [],
      },
      writeGraph,
    ),
  );
}

function describeTable(rows: TableRows, writeGraph: WriteGraph): CatalogueTable {
  const { relation } = rows;
  const storage = STORAGE[relation.kind];
  return {
    schema: relation.schema,
    name: relation.name,
    oid: relation.oid,
    description: relation.description ?? undefined,
    storage,
    privileges: { insert: relation.mayInsert, update: relation.mayUpdate, delete: relation.mayDelete },
    // A row that two tables share can change through either.
    hasTriggers: relation.hasTriggers || relation.isInherited || relation.ancestors.length > 0,
    internals: {
      uniqueIndexes: describeUniqueIndexes(rows),
      sortedIndexes: describeSortedIndexes(rows),
      isInherited: relation.isInherited,
      ancestors: relation.ancestors,
      viewSources: relation.viewSources,
      writeGraph,
    },
    rowSecurity: relation.rowSecurity,
    bypassesRowSecurity: relation.bypassesRowSecurity,
    viewWrites: storage === "view" ? viewWritesOf(relation) : undefined,
    columns: rows.columns.map((column) => describeColumn(rows, column)),
    keys: storage === "table" ? describeKeys(rows) : [],
    constraints: describeConstraints(rows),
    foreignKeys: describeForeignKeys(rows),
    indexes: rows.indexes.filter(({ valid }) => valid).map(leadingColumns),
    searchLanguages: rows.searches.languages,
    unfit: whyUnfit(rows),
    partitionOf: relation.root ?? undefined,
    readable: relation.maySelect,
    unreadableColumns: rows.columns.filter(({ maySelect }) => !maySelect).map(({ name }) => name),
    notes: rows.notes,
  };
}

function viewWritesOf({ viewWrites, automaticViewWrites }: RelationRow): Table["viewWrites"] {
  return {
    insert: (viewWrites & WRITE_BITS.insert) !== 0,
    update: (viewWrites & WRITE_BITS.update) !== 0,
    delete: (viewWrites & WRITE_BITS.delete) !== 0,
    lockable: (automaticViewWrites & WRITE_BITS.update) !== 0,
  };
}

function whyUnfit({ relation, columns }: TableRows): string | undefined {
  if (relation.root !== null) return `it is a partition of ${relation.root}`;
  if (relation.extension !== null) return `it belongs to the extension ${relation.extension}`;
  if (columns.length === 0) return "it has no columns";
  if (TYPEORM_TABLES.includes(`${relation.name} ${columns.map(({ name }) => name).join()}`)) {
    return "it is TypeORM's record of its migrations";
  }
  return relation.maySelect ? undefined : "the database role may not read it";
}

function describeColumn(
  { relation, indexes, checks, types, searches, notes }: TableRows,
  row: ColumnRow,
): TableColumn {
  const resolved = types.of(row);
  const generated = howGenerated(row);
  const defaultSql = defaultOf(row, resolved);
  const writable = resolved.mayUse && !generated && (!row.derived || relation.hasTriggers);
  const subject = `${qualified(relation)}.${row.name}`;
  // An identity draws from its sequence without any privilege; a serial column does not.
  const cannotDraw = row.mayDraw === false && !row.identity;
  if (cannotDraw && row.mayInsert) {
    notes.push({
      kind: "limited",
      subject,
      reason: "the database role may not use its sequence, so a new row must give it",
    });
  }
  if (!resolved.mayUse) {
    notes.push({
      kind: "limited",
      subject,
      reason: "it is read-only, because the database role may not use its type's schema",
    });
  }
  return {
    name: row.name,
    number: row.number,
    description: row.description ?? undefined,
    type: resolved.type,
    // An outer join in a view gives nulls even in a domain that forbids them.
    nullable: STORAGE[relation.kind] !== "table" || !(row.notNull || resolved.notNull),
    hasDefault: (defaultSql !== undefined && !cannotDraw) || row.computed || relation.hasBeforeInsertTrigger,
    defaultSql: row.mayDraw === false || !row.mayInsert ? undefined : defaultSql,
    sequential: row.sequence !== null,
    search: searches.of(row),
    generated,
    definition: {
      collation: row.collation ?? undefined,
      computation:
        row.computedFrom && row.default ? { sql: row.default, inputs: row.computedFrom } : undefined,
      checks: checks.filter(({ columns }) => sameItems(columns, [row.name])).map(({ sql }) => sql),
    },
    inUniqueIndex: indexes.some(
      (index) => (index.unique || index.exclusion) && columnsRead(index).includes(row.name),
    ),
    insertable: row.mayInsert && writable,
    updatable: row.mayUpdate && writable,
  };
}

function howGenerated({ computed, identity }: ColumnRow): TableColumn["generated"] {
  if (computed) return "computed";
  return identity === "a" ? "identity" : undefined;
}

function defaultOf(row: ColumnRow, type: ResolvedType): string | undefined {
  if (row.computed) return undefined;
  if (row.identity) return `nextval(${row.sequence}::regclass)`;
  return row.default ?? type.default ?? undefined;
}
