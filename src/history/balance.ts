import type { Column, Raw } from "../model/column";
import type { LoggedChange } from "./storage/read-block";

/** What a run of changes to one row comes to. Each field holds the changes to blame, and is empty for no difference. */
export interface RowBalance {
  /** The row has come or gone, or has been soft-deleted or restored. */
  readonly existence: readonly LoggedChange[];
  readonly columns: ReadonlyMap<Column, readonly LoggedChange[]>;
}

/** `changes` are oldest first. */
export function rowBalance(changes: readonly LoggedChange[]): RowBalance {
  const spans = new Map<Column, { first?: Raw; last?: Raw; changes: LoggedChange[] }>();
  for (const change of changes) {
    for (const column of touchedColumns(change)) {
      const span = spans.get(column) ?? { changes: [] };
      // A row that is deleted and made again is judged by its values at the two ends.
      if (span.first === undefined) span.first = change.before?.get(column);
      if (change.after) span.last = change.after.get(column);
      span.changes.push(change);
      spans.set(column, span);
    }
  }
  const columns = new Map<Column, LoggedChange[]>();
  if (changes.length === 0) return { existence: [], columns };

  const [first, last] = [changes[0].revision, changes[changes.length - 1].revision];
  const existed = changes.some(({ revision, before }) => revision === first && before);
  const exists = changes.some(({ revision, after }) => revision === last && after);
  if (existed !== exists)
    return { existence: changes.filter(({ before, after }) => !before || !after), columns };
  for (const [column, span] of spans)
    if (exists && span.first !== span.last) columns.set(column, span.changes);
  const { softDelete } = changes[0].entity;
  return { existence: (softDelete && columns.get(softDelete)) ?? [], columns };
}

/** The columns that a change set, less those that the server or the database works out by itself. */
export function touchedColumns({ before, after }: LoggedChange): Column[] {
  return [...((before ?? after)?.keys() ?? [])].filter(
    (column) =>
      before?.get(column) !== after?.get(column) &&
      column.generated !== "computed" &&
      (column.managed === undefined || column.managed === "softDelete"),
  );
}

/** Whether a run of changes to one link leaves it added, removed or in another place. */
export function linkDiffers(changes: readonly LoggedChange[]): boolean {
  const count = (kind: string): number => changes.filter((change) => change.kind === kind).length;
  if (count("APPEND") !== count("REMOVE")) return true;
  const places = changes.flatMap((change) => change.link?.places ?? []);
  return [...new Set(places.map((place) => place.relation))].some((relation) => {
    const ofEnd = places.filter((place) => place.relation === relation);
    return ofEnd[0].from !== ofEnd[ofEnd.length - 1].to;
  });
}
