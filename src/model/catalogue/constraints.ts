import { sortedBy } from "../lists";
import { groupBy } from "../maps";
import type { ReferentialAction } from "../model";
import type { Note } from "../note";
import {
  foreignKeyId,
  qualified,
  type Table,
  type TableForeignKey,
  type TableKey,
  type TableSortedIndex,
  type TableUniqueIndex,
} from "../table";
import type { ActionCode, CheckRow, ColumnRow, ForeignKeyRow, IndexRow, RelationRow } from "./rows";
import type { SearchCatalogue } from "./text-search";
import type { TypeCatalogue } from "./types";

/** What the catalogue holds about one table. */
export interface TableRows {
  readonly relation: RelationRow;
  readonly columns: readonly ColumnRow[];
  readonly indexes: readonly IndexRow[];
  readonly checks: readonly CheckRow[];
  readonly foreignKeys: readonly ForeignKeyRow[];
  readonly types: TypeCatalogue;
  readonly searches: SearchCatalogue;
  readonly notes: Note[];
}

const ACTIONS: Record<ActionCode, ReferentialAction> = {
  a: "noAction",
  r: "restrict",
  c: "cascade",
  n: "setNull",
  d: "setDefault",
};

/** Among identical keys. NO ACTION is checked last, so a twin that cascades or detaches has its way first. */
const PRECEDENCE: readonly ReferentialAction[] = ["restrict", "cascade", "setNull", "setDefault", "noAction"];

export function describeKeys({ relation, indexes, notes }: TableRows): TableKey[] {
  return indexes.flatMap((index) => {
    if (!index.unique) return [];
    const flaw = whyNoKey(index);
    if (flaw === undefined) {
      const { name, primary, deferrable } = index;
      return [{ name, columns: [...new Set(leadingColumns(index))], primary, deferrable }];
    }
    notes.push({
      kind: "limited",
      subject: `unique index ${index.name} of ${qualified(relation)}`,
      reason: `its fields are in no Key input, because ${flaw}`,
    });
    return [];
  });
}

export function describeConstraints({ columns, indexes, checks, types }: TableRows): Table["constraints"] {
  const ofDomains = columns.flatMap((column) =>
    types.of(column).checks.map((name) => ({ name, column: column.name })),
  );
  return [
    ...checks.map(({ name, columns }) => ({ name, columns })),
    ...indexes
      .filter((index) => (index.unique || index.exclusion) && whyNoKey(index))
      .map((index) => ({ name: index.name, columns: keyColumns(index) })),
    ...[...groupBy(ofDomains, ({ name }) => name)].map(([name, uses]) => ({
      name,
      columns: uses.map(({ column }) => column),
    })),
  ];
}

/** The unique indexes and exclusion constraints. Plain keys are here too, since a class need not declare them. */
export function describeUniqueIndexes({ indexes }: TableRows): TableUniqueIndex[] {
  return indexes
    .filter((index) => (index.unique || index.exclusion) && index.enforced)
    .map((index) => ({
      name: index.name,
      keyColumns: keyColumns(index),
      columns: columnsRead(index),
      parts: index.parts.map(({ sql, collation, operator }, n) => ({
        sql: collation ? `(${sql}) COLLATE ${collation}` : `(${sql})`,
        column: index.columns[n] ?? undefined,
        operator,
      })),
      predicate: index.predicate ?? undefined,
      nullsDistinct: index.nullsDistinct,
      exclusion: index.exclusion,
      deferrable: index.deferrable,
      plain: !whyNoKey(index) && index.nullsDistinct && !index.parts.some(({ recollated }) => recollated),
    }));
}

export function columnsRead(index: IndexRow): string[] {
  return [...new Set([...keyColumns(index), ...index.predicateReads])];
}

function keyColumns({ columns, expressionsRead }: IndexRow): string[] {
  return [...new Set([...columns.filter((column) => column !== null), ...expressionsRead])];
}

function whyNoKey(index: IndexRow): string | undefined {
  if (!index.valid) return "it is not valid";
  if (index.predicate !== null) return "it is partial";
  if (index.exclusion) return "it compares ranges for overlap";
  return index.columns.includes(null) ? "it is on an expression" : undefined;
}

/** `indoption` for `ASC NULLS LAST` and `DESC NULLS FIRST`. No page is sorted with its nulls at the other end. */
const [ASCENDING, DESCENDING] = [0, 3];

export function describeSortedIndexes({ indexes }: TableRows): TableSortedIndex[] {
  return indexes
    .filter(({ valid }) => valid)
    .map((index) => {
      const { sortOptions, predicate } = index;
      const parts = leadingColumns(index).map((column, n) => ({
        column,
        descending: sortOptions[n] === DESCENDING,
      }));
      const end = parts.findIndex(({ descending }, n) => !descending && sortOptions[n] !== ASCENDING);
      return { parts: end < 0 ? parts : parts.slice(0, end), partial: predicate !== null };
    });
}

export function leadingColumns({ columns }: IndexRow): string[] {
  const expression = columns.indexOf(null);
  return columns.slice(0, expression < 0 ? undefined : expression) as string[];
}

/** Identical keys become one, and so do those that the table's partitions each declare for themselves. */
export function describeForeignKeys({ relation, foreignKeys }: TableRows): TableForeignKey[] {
  const groups = groupBy(foreignKeys, (row) => foreignKeyId(describeForeignKey(row)));
  return [...groups.values()].map((group) => {
    const coversTable = (rows: readonly ForeignKeyRow[]): boolean =>
      rows.some(({ partitions }) => partitions === null) ||
      rows.reduce((sum, { partitions }) => sum + (partitions ?? 0), 0) >= Math.max(relation.partitions, 1);
    const active = group.filter((row) => row.active);
    const actionOn = (event: "onDelete" | "onUpdate"): ReferentialAction => {
      const code = leadingKey(active, event)?.[event];
      return code && coversTable(active.filter((row) => row[event] === code)) ? ACTIONS[code] : "noAction";
    };
    const first = leadingKey(group, "onDelete") ?? group[0];
    return {
      ...describeForeignKey(first),
      deferrable: group.every(({ deferrable }) => deferrable),
      enforced: coversTable(active.filter(({ validated }) => validated)),
      onDelete: actionOn("onDelete"),
      details: {
        onUpdate: actionOn("onUpdate"),
        setOnDelete: first.setOnDelete,
        matchFull: group.some(({ matchFull }) => matchFull),
      },
    };
  });
}

/** Of identical keys, the one whose action has its way. */
function leadingKey(
  rows: readonly ForeignKeyRow[],
  event: "onDelete" | "onUpdate",
): ForeignKeyRow | undefined {
  return sortedBy(rows, (row) => [row.partitions !== null, PRECEDENCE.indexOf(ACTIONS[row[event]])]).at(0);
}

function describeForeignKey(row: ForeignKeyRow): TableForeignKey {
  return {
    name: row.name,
    columns: row.columns,
    parent: { schema: row.parentSchema, name: row.parentName },
    referenced: row.referenced,
    deferrable: row.deferrable,
    enforced: row.validated,
    onDelete: ACTIONS[row.onDelete],
  };
}
