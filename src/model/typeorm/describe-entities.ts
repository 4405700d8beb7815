import type { EntityMetadata } from "typeorm";
import type { ClassOptions } from "../../api/sources";
import { ConfigurationError } from "../../errors/errors";
import { type Query, readSchemas } from "../catalogue/queries";
import { type CatalogueTable, readCatalogue } from "../catalogue/read-catalogue";
import { sortedBy } from "../lists";
import { groupBy } from "../maps";
import type { Subtype } from "../model";
import type { Note } from "../note";
import { qualified, type Table, tableId, type TableName } from "../table";
import { loadClasses } from "./class-files";
import type { Declarations } from "./declarations";
import { describeTable } from "./describe-table";
import { graphqlTypeOf } from "./graphql-metadata";
import { checkIsStored } from "./inverses";
import { classOf, dataSourceOf, isSubtype, loadMetadata } from "./metadata";
import { findSubscribers } from "./subscribers";
import { verifyTable } from "./verify-table";

interface Options extends ClassOptions {
  readonly schemas?: readonly string[];
  readonly query?: Query;
}

/** The tables that TypeORM entities stand for; with a database, checked against it and completed from it. */
export async function describeEntities(options: Options, notes: Note[]): Promise<Table[]> {
  const { schemas, query, listeners } = options;
  const { entities = [], subscribers } = await loadClasses(options);
  const metadata = await loadMetadata(entities, options);
  metadata.flatMap(({ relations }) => relations).forEach(checkIsStored);
  dataSourceOf(metadata[0]).subscribers.push(...findSubscribers({ listeners, subscribers }, metadata));

  const searchPath = schemas ?? (query ? await readSearchPath(query) : []);
  const named = metadata.flatMap(({ schema }) => schema ?? []);
  const catalogue = query && (await readCatalogue(query, [...new Set([...searchPath, ...named])]));

  const declarations: Declarations = {
    options,
    metadata,
    catalogue,
    tableName: tableFinder(searchPath, catalogue ?? []),
    subtypes: new Map(metadata.filter(isSubtype).map((child) => [child, subtypeOf(child)])),
    enums: new Map(),
    notes,
  };
  if (listeners === "run") qualifyTables(declarations);
  const tables = onePerTable(declarations).map((each) => describeTable(declarations, each));
  return catalogue ? tables.map((table) => verifyTable(table, catalogue, notes)) : tables;
}

async function readSearchPath(query: Query): Promise<string[]> {
  const searched = (await readSchemas(query)).filter(({ searchOrder }) => searchOrder !== null);
  return sortedBy(searched, ({ searchOrder }) => [searchOrder ?? 0]).map(({ name }) => name);
}

/** As PostgreSQL finds a table whose schema is not given. */
function tableFinder(
  searchPath: readonly string[],
  catalogue: readonly CatalogueTable[],
): (metadata: EntityMetadata) => TableName {
  const existing = new Set(catalogue.map(tableId));
  return ({ schema, tableName: name }) => ({
    schema:
      schema ??
      searchPath.find((each) => existing.has(tableId({ schema: each, name }))) ??
      searchPath.at(0) ??
      "public",
    name,
  });
}

/** A listener's `manager` must find each table where the server did, whatever the role's search path. */
function qualifyTables({ metadata, tableName }: Declarations): void {
  for (const each of metadata) each.tablePath = qualified(tableName(each));
}

function subtypeOf(child: EntityMetadata): Subtype {
  const { name = child.name, description } = graphqlTypeOf(child.target) ?? {};
  // Its type says string, but `@ChildEntity` takes a number too.
  const value = (child.discriminatorValue ?? child.name) as string | number;
  return { name, description, label: String(value), target: classOf(child.target) };
}

/** Where a class and a `@JoinTable` share a table, the class describes it. */
function onePerTable({ metadata, tableName }: Declarations): EntityMetadata[] {
  const tables = metadata.filter((each) => !isSubtype(each) && !each.isClosureJunction);
  const classes = tables.filter(({ isJunction }) => !isJunction);
  for (const [name, namesakes] of groupBy(classes, (each) => each.name)) {
    if (namesakes.length > 1) {
      throw new ConfigurationError(`Two entities are called ${name}. Rename one of them.`);
    }
  }
  return [...groupBy(tables, (each) => tableId(tableName(each))).values()].map((sharing) => {
    const [first, second] = sortedBy(sharing, ({ isJunction }) => [isJunction]);
    if (sharing.length > 1 && !second.isJunction) {
      throw new ConfigurationError(
        `${first.name} and ${second.name} both map the table ${qualified(tableName(first))}. List only one of them.`,
      );
    }
    return first;
  });
}
