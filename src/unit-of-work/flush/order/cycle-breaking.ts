import { isConcrete } from "../../../loading/row";
import type { Column } from "../../../model/column";
import type { Entity } from "../../../model/model";
import type { Dependency } from "./dependencies";
import { canSpare } from "./temporary-values";
import { claimedBy, type Write } from "../write";

/** What it takes to get round the cycles among a flush's writes. */
export interface Detours {
  /** Constraints to defer, by name. */
  readonly deferred: Map<string, Entity>;
  /** Updates that let go of a value early. Where `spare` is set, that column needs a stand-in for a null. */
  readonly preludes: (Write & { readonly spare?: Column })[];
  /** Updates that fill in foreign keys which were written as null. */
  readonly patches: Write[];
}

/** The ways to lift one dependency of a cycle, the least intrusive first. Each says whether it could. */
export const REMEDIES: readonly ((detours: Detours, dependency: Dependency) => boolean)[] = [
  defer,
  writeNull,
  useSpare,
];

function defer(detours: Detours, dependency: Dependency): boolean {
  const { reason, constraint, second } = dependency;
  if (!constraint.deferrable) return false;
  // The child needs the key now; and only the check is ever deferred, never a cascade.
  if (reason === "parentArrives" && !isConcrete(claimedBy(second, constraint.columns) ?? [undefined])) {
    return false;
  }
  if (reason === "childLeaves" && constraint.databaseAction !== "noAction") return false;
  detours.deferred.set(constraint.name, constraint.columns[0].entity);
  return true;
}

function writeNull(detours: Detours, { reason, constraint, first, second }: Dependency): boolean {
  const columns =
    reason === "valueIsFreed"
      ? parkable(first, constraint.columns).filter(({ nullable }) => nullable)
      : constraint.clearable;
  if (columns.length === 0) return false;
  if (reason === "parentArrives") {
    detours.patches.push({ kind: "update", row: second.row, values: second.values.slice(), columns });
    for (const { index } of columns) second.values[index] = null;
    rewrite(second, columns);
  } else {
    detours.preludes.push({
      kind: "update",
      row: first.row,
      values: first.row.entity.columns.map(() => null),
      columns,
    });
    rewrite(first, columns);
  }
  return true;
}

function useSpare(detours: Detours, { reason, constraint, first }: Dependency): boolean {
  const spare = reason === "valueIsFreed" ? parkable(first, constraint.columns).find(canSpare) : undefined;
  if (!spare) return false;
  detours.preludes.push({ kind: "update", row: first.row, values: [], columns: [spare], spare });
  rewrite(first, [spare]);
  return true;
}

/** The columns that can hold another value for a moment: nothing finds the row by them. */
function parkable({ row: { entity } }: Write, columns: readonly Column[]): Column[] {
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
