import { ConfigurationError } from "../../errors/errors";
import { didYouMean } from "../lookups";
import type { Note } from "../note";
import { qualified, type Table } from "../table";
import { type Query, readSchemas } from "./queries";
import { type CatalogueTable, readCatalogue } from "./read-catalogue";

/** The server's own tables hold the history of rows that a caller may not read. */
const OWN_SCHEMA = "relata";

/** Every table and view of `schemas` that can be served, cut down to what the role may read. */
export async function reflect(query: Query, schemas: readonly string[], notes: Note[]): Promise<Table[]> {
  await checkSchemas(query, schemas);
  return (await readCatalogue(query, schemas)).flatMap((table) => {
    if (table.unfit !== undefined) {
      notes.push({ kind: "skipped", subject: qualified(table), reason: table.unfit });
      return [];
    }
    notes.push(...table.notes);
    return [readablePart(table, notes)];
  });
}

async function checkSchemas(query: Query, schemas: readonly string[]): Promise<void> {
  const known = (await readSchemas(query)).map(({ name }) => name).filter((name) => name !== OWN_SCHEMA);
  for (const schema of schemas) {
    if (schema === OWN_SCHEMA) {
      throw new ConfigurationError(
        `The schema "${schema}" holds the server's own tables. Take it out of "schemas".`,
      );
    }
    if (!known.includes(schema)) {
      throw new ConfigurationError(
        `The database has no schema "${schema}" to reflect.${didYouMean(schema, known)}`,
      );
    }
  }
}

function readablePart(table: CatalogueTable, notes: Note[]): Table {
  const isReadable = (column: string): boolean => !table.unreadableColumns.includes(column);
  for (const column of table.unreadableColumns) {
    notes.push({
      kind: "skipped",
      subject: `${qualified(table)}.${column}`,
      reason: "the database role may not read it",
    });
  }
  const unfillable = table.columns.find(
    (column) => !column.nullable && !column.hasDefault && !(column.insertable && isReadable(column.name)),
  );
  if (unfillable && table.privileges.insert) {
    notes.push({
      kind: "limited",
      subject: qualified(table),
      reason: `rows cannot be created, because ${unfillable.name} is required and closed to the database role`,
    });
  }
  return {
    ...table,
    privileges: { ...table.privileges, insert: table.privileges.insert && !unfillable },
    columns: table.columns.filter(({ name }) => isReadable(name)),
    keys: table.keys.filter(({ columns }) => columns.every(isReadable)),
    foreignKeys: table.foreignKeys.filter(({ columns }) => columns.every(isReadable)),
  };
}
