import { addTo } from "../../model/maps";
import type { Column } from "../../model/model";
import type { ChangeKind, NetChange } from "../../unit-of-work/changes/net-change";
import type { LoggedChange } from "./read-block";

/** What a run of changes to one row comes to. Each field holds the changes to blame, and is empty for no difference. */
export interface RowBalance {
  /** The row has come or gone, or has been soft-deleted or restored. */
  readonly existence: readonly LoggedChange[];
  readonly columns: ReadonlyMap<Column, readonly LoggedChange[]>;
}

/** `changes` are oldest first. */
export function rowBalance(changes: readonly LoggedChange[]): RowBalance {
  const [existed, exists] = [existedBefore(changes), existsAfter(changes)];
  if (existed !== exists) {
    return { existence: changes.filter(({ before, after }) => !before || !after), columns: new Map() };
  }
  if (!exists) return { existence: [], columns: new Map() };
  const columns = changedColumns(changes);
  const { softDelete } = changes[0].entity;
  return { existence: (softDelete && columns.get(softDelete)) ?? [], columns };
}

/** One revision's changes to a row are in no order of time, so any of the first revision's can tell. */
export function existedBefore(changes: readonly LoggedChange[]): boolean {
  return changes.some(({ revision, before }) => revision === changes[0].revision && before);
}

function existsAfter(changes: readonly LoggedChange[]): boolean {
  return changes.some(({ revision, after }) => revision === changes.at(-1)?.revision && after);
}

/** A row that is deleted and made again is judged by its values at the two ends. */
function changedColumns(changes: readonly LoggedChange[]): Map<Column, LoggedChange[]> {
  const byColumn = new Map<Column, LoggedChange[]>();
  for (const change of changes) {
    for (const column of touchedColumns(change)) addTo(byColumn, column, change);
  }
  for (const [column, run] of byColumn) {
    const first = run.find(({ before }) => before?.has(column))?.before?.get(column);
    const last = run.findLast(({ after }) => after)?.after?.get(column);
    if (first === last) byColumn.delete(column);
  }
  return byColumn;
}

/** The columns that a change set, less those that the server or the database works out by itself. */
export function touchedColumns({ kind, before, after }: NetChange): Column[] {
  return [...((before ?? after)?.keys() ?? [])].filter(
    (column) =>
      (kind === "UPDATE" || before?.get(column) !== after?.get(column)) &&
      column.generated !== "computed" &&
      !column.onUpdate &&
      (column.managed === undefined || column.managed === "softDelete"),
  );
}

/** Whether a run of changes to one link leaves it added, removed or in another place. */
export function linkDiffers(changes: readonly LoggedChange[]): boolean {
  const count = (kind: ChangeKind): number => changes.filter((change) => change.kind === kind).length;
  if (count("APPEND") !== count("REMOVE")) return true;
  const places = changes.flatMap((change) => change.link?.places ?? []);
  return [...new Set(places.map((place) => place.relation))].some((relation) => {
    const ofEnd = places.filter((place) => place.relation === relation);
    return ofEnd[0].from !== ofEnd[ofEnd.length - 1].to;
  });
}
