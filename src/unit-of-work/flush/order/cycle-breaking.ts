import { isConcrete } from "../../../loading/row";
import type { Column, Entity, UniqueIndex, UniqueKey } from "../../../model/model";
import { valuesAfter, type Write } from "../write";
import type { Dependency } from "./dependencies";
import { hasTemporaryValues } from "./temporary-values";

// Some writes wait for each other: a team and its captain each point at the other, or two rows swap a unique
// name. No order satisfies both, so one dependency is lifted: its constraint is deferred, or a column holds a
// null or a temporary value until the other write is done.

/** What it takes to get round the cycles among a flush's writes. */
export interface CycleBreaks {
  /** Constraints to defer, by name. */
  readonly deferred: Map<string, Entity>;
  /** Updates that let go of a value early. Where `temporary` is set, that column needs a stand-in for a null. */
  readonly preUpdates: (Write & { readonly temporary?: Column })[];
  /** Updates that fill in foreign keys which were written as null. */
  readonly postUpdates: Write[];
}

/** The ways to lift one dependency of a cycle, the least intrusive first. Each says whether it could. */
export const REMEDIES: readonly ((breaks: CycleBreaks, dependency: Dependency) => boolean)[] = [
  defer,
  writeNull,
  writeTemporaryValue,
];

function defer(breaks: CycleBreaks, dependency: Dependency): boolean {
  const { reason, constraint, second } = dependency;
  if (!constraint.deferrable) return false;
  // The child needs the key now; and only the check is ever deferred, never a cascade.
  if (reason === "parentArrives" && !isConcrete(valuesAfter(second, constraint.columns) ?? [undefined])) {
    return false;
  }
  if (reason === "childLeaves") {
    const action = second.kind === "delete" ? constraint.databaseAction : constraint.onUpdate;
    if (action !== "noAction") return false;
  }
  breaks.deferred.set(constraint.name, constraint.columns[0].entity);
  return true;
}

function writeNull(breaks: CycleBreaks, { reason, constraint, first, second }: Dependency): boolean {
  const columns = reason === "valueIsFreed" ? freedByNull(first, constraint) : constraint.clearable;

  if (columns.length === 0) return false;
  if (reason === "parentArrives") {
    breaks.postUpdates.push({ kind: "update", row: second.row, values: second.values.slice(), columns });
    for (const { index } of columns) second.values[index] = null;
    rewrite(second, columns);
  } else {
    breaks.preUpdates.push({
      kind: "update",
      row: first.row,
      values: first.row.entity.columns.map(() => null),
      columns,
    });
    rewrite(first, columns);
  }
  return true;
}

/** A null frees a value only in a whole column, and only where nulls are distinct. */
function freedByNull(write: Write, constraint: UniqueKey | UniqueIndex): Column[] {
  const { uniqueIndexes } = write.row.entity;
  const whole =
    "parts" in constraint ? constraint.parts.flatMap(({ column }) => column ?? []) : constraint.columns;
  const mayClash = (column: Column): boolean =>
    uniqueIndexes.some(
      ({ keyColumns, parts, nullsDistinct }) =>
        keyColumns.includes(column) && !(nullsDistinct && parts.some((part) => part.column === column)),
    );
  return changeableColumns(write, whole).filter((column) => column.nullable && !mayClash(column));
}

function writeTemporaryValue(breaks: CycleBreaks, { reason, constraint, first }: Dependency): boolean {
  if (reason !== "valueIsFreed") return false;
  const columns = "keyColumns" in constraint ? constraint.keyColumns : constraint.columns;
  const temporary = changeableColumns(first, columns).find(hasTemporaryValues);

  if (!temporary) return false;
  breaks.preUpdates.push({ kind: "update", row: first.row, values: [], columns: [temporary], temporary });
  rewrite(first, [temporary]);
  return true;
}

/** The columns that can hold another value for a moment: nothing finds the row by them. */
function changeableColumns({ row: { entity } }: Write, columns: readonly Column[]): Column[] {
  return columns.filter(
    (column) =>
      !column.generated &&
      !entity.primaryKey.includes(column) &&
      !entity.referencedBy.some(({ referenced }) => referenced.includes(column)),
  );
}

function rewrite(write: Write, columns: readonly Column[]): void {
  if (write.kind === "update") {
    write.columns = write.row.entity.columns.filter(
      (column) => write.columns.includes(column) || columns.includes(column),
    );
  }
}
