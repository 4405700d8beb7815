import { ConfigurationError } from "../../errors/errors";
import type { CatalogueTable } from "../catalogue/read-catalogue";
import type { ColumnType } from "../column-facts";
import { sameItems } from "../lists";
import { didYouMean } from "../lookups";
import type { Note } from "../note";
import {
  foreignKeyId,
  qualified,
  type Table,
  type TableColumn,
  type TableForeignKey,
  tableId,
  type TableKey,
} from "../table";

interface Comparison {
  /** The class, for messages. */
  readonly subject: string;
  readonly declared: Table;
  readonly actual: CatalogueTable;
  readonly notes: Note[];
}

/**
 * Completes a class's table with what only the database knows. Whatever shapes the GraphQL schema stays as
 * the class has it, so that the schema is the same with no database at hand.
 */
export function verifyTable(declared: Table, catalogue: readonly CatalogueTable[], notes: Note[]): Table {
  const subject = declared.declared?.name ?? "A @JoinTable";
  const actual = catalogue.find((table) => tableId(table) === tableId(declared));
  if (!actual) {
    throw missing(`${subject} needs the table ${qualified(declared)}`, declared.name, catalogue);
  }
  if (actual.partitionOf !== undefined) {
    throw new ConfigurationError(
      `${subject} needs ${qualified(actual)}, which is a partition of ${actual.partitionOf}. Map that table instead.`,
    );
  }
  if (!actual.readable) throw unreadable(`${subject} needs ${qualified(actual)}`);
  const comparison = { subject, declared, actual, notes };
  const keys = declared.keys.map((key) => verifyKey(comparison, key));
  noteUndeclared(comparison);
  return {
    ...declared,
    oid: actual.oid,
    // A class with a key may map a view, which PostgreSQL may be able to write through.
    storage: declared.storage === "table" && actual.storage === "view" ? "table" : actual.storage,
    privileges: actual.privileges,
    hasTriggers: actual.hasTriggers,
    rowSecurity: actual.rowSecurity,
    bypassesRowSecurity: actual.bypassesRowSecurity,
    viewWrites: actual.viewWrites,
    internals: actual.internals,
    columns: declared.columns.map((column) => verifyColumn(comparison, column)),
    keys,
    constraints: [
      ...actual.constraints,
      ...actual.keys.filter(({ name }) => !keys.some((key) => key.name === name)),
    ],
    foreignKeys: declared.foreignKeys.map((foreignKey) => verifyForeignKey(comparison, foreignKey)),
    indexes: actual.indexes,
    searchLanguages: actual.searchLanguages,
  };
}

function verifyColumn({ subject, declared, actual, notes }: Comparison, column: TableColumn): TableColumn {
  const field = column.declared ? `${subject}.${column.declared.name}` : subject;
  const place = `${qualified(actual)}.${column.name}`;
  const stored = actual.columns.find(({ name }) => name === column.name);
  if (!stored) {
    throw missing(`${field} needs the column ${place}`, column.name, actual.columns);
  }
  if (actual.unreadableColumns.includes(column.name)) throw unreadable(`${field} needs ${place}`);
  const type = reconcile(column.type, stored.type, actual.storage !== "table");
  if (!type) {
    throw new ConfigurationError(
      `${field} is declared as ${column.type.sql}, but ${place} is ${spelt(stored.type)}. Correct the type in its @Column, or migrate the table.`,
    );
  }
  if (column.nullable !== stored.nullable && actual.storage === "table") {
    const reason = `the class says that it ${column.nullable ? "may" : "cannot"} be null, and the database disagrees`;
    notes.push({ kind: "limited", subject: field, reason });
  }
  const { number, defaultSql, sequential, generated, inUniqueIndex, definition, search } = stored;
  // Only the database knows which of a view's columns are expressions.
  const { insertable, updatable } = declared.storage === "view" ? stored : column;
  return {
    ...column,
    insertable,
    updatable,
    type,
    number,
    defaultSql,
    sequential,
    generated,
    inUniqueIndex,
    definition,
    search,
  };
}

/** With every dimension. The `sql` of `int[][]` is that of `int[]`. */
function spelt(type: ColumnType): string {
  return type.kind === "List" && type.element.kind === "List" ? `${spelt(type.element)}[]` : type.sql;
}

/** The stored type's facts under the declared type's scalar; nothing, if that scalar cannot carry its values. */
function reconcile(declared: ColumnType, stored: ColumnType, inView: boolean): ColumnType | undefined {
  const { name, sql, operatorSchema } = stored;
  const facts = { name, sql, operatorSchema, sortable: declared.sortable };
  switch (declared.kind) {
    case "Text":
      return { ...declared, sql, operatorSchema };
    case "Enum":
      return ["Enum", "String", "Int"].includes(stored.kind) ? { ...declared, ...facts } : undefined;
    case "List": {
      if (stored.kind !== "List") return undefined;
      const element = reconcile(declared.element, stored.element, inView);
      return element && { ...stored, ...facts, element };
    }
    default:
      if (stored.kind === declared.kind) return { ...declared, ...stored, ...facts };
      // `@ViewColumn` knows only `string` and `number`, which may stand for a UUID or a count.
      if (inView && declared.kind === "String") return { ...declared, ...facts };
      return inView && declared.kind === "Float" && ["Int", "BigInt", "Decimal"].includes(stored.kind)
        ? declared
        : undefined;
  }
}

function verifyKey({ subject, actual, notes }: Comparison, key: TableKey): TableKey {
  const stored = actual.keys.find(({ columns }) => sameItems(columns, key.columns));
  if (stored) return { ...key, name: stored.name, deferrable: stored.deferrable };
  const reason = `the database does not enforce its key (${key.columns.join(", ")}), so racing requests may break it`;
  notes.push({ kind: "limited", subject, reason });
  return key;
}

function verifyForeignKey({ actual }: Comparison, foreignKey: TableForeignKey): TableForeignKey {
  const stored = actual.foreignKeys.find((each) => foreignKeyId(each) === foreignKeyId(foreignKey));
  if (!stored) return { ...foreignKey, deferrable: false, enforced: false, onDelete: "noAction" };
  const { name, deferrable, enforced, onDelete, details } = stored;
  return { ...foreignKey, name, deferrable, enforced, onDelete, details };
}

function noteUndeclared({ declared, actual, notes }: Comparison): void {
  const reason = "no class declares it";
  for (const { name } of actual.columns) {
    if (declared.columns.some((column) => column.name === name)) continue;
    notes.push({ kind: "skipped", subject: `${qualified(actual)}.${name}`, reason });
  }
  const known = declared.foreignKeys.map(foreignKeyId);
  for (const foreignKey of actual.foreignKeys) {
    if (known.includes(foreignKeyId(foreignKey))) continue;
    notes.push({
      kind: "skipped",
      subject: `foreign key ${foreignKey.name} of ${qualified(actual)}`,
      reason,
    });
  }
}

function missing(
  need: string,
  name: string,
  existing: readonly { readonly name: string }[],
): ConfigurationError {
  const choices = existing.map((each) => each.name);
  return new ConfigurationError(
    `${need}, which the database lacks. Run your migrations, or correct the name.${didYouMean(name, choices)}`,
  );
}

function unreadable(need: string): ConfigurationError {
  return new ConfigurationError(`${need}, which the database role may not read. Grant it SELECT.`);
}
