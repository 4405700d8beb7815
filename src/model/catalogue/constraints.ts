import { sortedBy } from "../lists";
import { groupBy } from "../maps";
import type { Note } from "../model";
import {
  foreignKeyId,
  qualified,
  type ReferentialAction,
  type Table,
  type TableForeignKey,
  type TableKey,
} from "../table";
import type { CheckRow, ColumnRow, ForeignKeyRow, IndexRow, RelationRow } from "./rows";
import type { TypeCatalogue } from "./types";

/** What the catalogue holds about one table. */
export interface TableRows {
  readonly relation: RelationRow;
  readonly columns: readonly ColumnRow[];
  readonly indexes: readonly IndexRow[];
  readonly checks: readonly CheckRow[];
  readonly foreignKeys: readonly ForeignKeyRow[];
  readonly types: TypeCatalogue;
  readonly notes: Note[];
}

const ACTIONS: Record<ForeignKeyRow["onDelete"], ReferentialAction> = {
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
      reason: `rows cannot be looked up by it, because ${flaw}`,
    });
    return [];
  });
}

export function describeConstraints({ columns, indexes, checks, types }: TableRows): Table["constraints"] {
  const ofDomains = columns.flatMap((column) =>
    types.of(column).checks.map((name) => ({ name, column: column.name })),
  );
  return [
    ...checks,
    ...indexes
      .filter((index) => (index.unique || index.exclusion) && whyNoKey(index))
      .map((index) => ({ name: index.name, columns: columnsRead(index) })),
    ...[...groupBy(ofDomains, ({ name }) => name)].map(([name, uses]) => ({
      name,
      columns: uses.map(({ column }) => column),
    })),
  ];
}

export function columnsRead({ columns, reads }: IndexRow): string[] {
  return [...new Set([...columns.filter((column) => column !== null), ...reads])];
}

function whyNoKey(index: IndexRow): string | undefined {
  if (!index.valid) return "it is not valid";
  if (index.partial) return "it is partial";
  if (index.exclusion) return "it compares ranges for overlap";
  return index.columns.includes(null) ? "it is on an expression" : undefined;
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
    const [first] = sortedBy(group, ({ partitions, onDelete }) => [
      partitions !== null,
      PRECEDENCE.indexOf(ACTIONS[onDelete]),
    ]);
    const actsEverywhere = coversTable(group.filter(({ onDelete }) => onDelete === first.onDelete));
    return {
      ...describeForeignKey(first),
      deferrable: group.every(({ deferrable }) => deferrable),
      enforced: coversTable(group.filter(({ validated }) => validated)),
      onDelete: actsEverywhere ? ACTIONS[first.onDelete] : "noAction",
    };
  });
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
