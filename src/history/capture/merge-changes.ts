import { mapKeyOf } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import type { NetChange } from "../../unit-of-work/changes/net-change";

// Two accounts of one operation: what the unit of work saw, and what capture staged. Each row is told by one of them,
// so that nothing is recorded twice. The unit of work's is preferred, since it knows which items were meant to move.

/** Of the `whole` entities capture has every write. Of the others it may lack some to the rows that were `written`. */
export function mergeChanges(
  seen: readonly NetChange[],
  captured: readonly NetChange[],
  whole: ReadonlySet<Entity>,
  written: readonly Row[],
): NetChange[] {
  const partlyStaged = new Set(
    written.flatMap((row) =>
      row.stored && !whole.has(row.entity)
        ? rowOf({ entity: row.entity, key: row.storedValues(row.entity.primaryKey) })
        : [],
    ),
  );
  const [seenByRow, capturedByRow] = [groupBy(seen, rowOf), groupBy(captured, rowOf)];
  const reordered = new Set(seen.filter(hasPlace).map(({ entity }) => entity));
  const retold = new Set<string>();
  for (const [row, changes] of capturedByRow) {
    const { entity } = changes[0];
    const own = seenByRow.get(row);
    // Positions that the server wrote itself can be put down to the moves of other rows than those it meant.
    const news = reordered.has(entity) ? changes.filter((change) => !onlyShifts(change)) : changes;
    const isNews = own ? whole.has(entity) && storyOf(own) !== storyOf(changes) : !partlyStaged.has(row);
    if (isNews && news.length > 0) retold.add(row);
  }

  // The indexes in one list must all come from one account.
  const isRetold = (change: NetChange): boolean => retold.has(rowOf(change));
  const rearranged = new Set(
    captured.filter((change) => isRetold(change) && hasPlace(change)).map(({ entity }) => entity),
  );
  for (const change of [...seen, ...captured]) {
    if (rearranged.has(change.entity) && whole.has(change.entity) && hasPlace(change)) {
      retold.add(rowOf(change));
    }
  }
  const added = captured
    .filter(isRetold)
    .map((change) => withAutomatic(change, seenByRow.get(rowOf(change))));
  return [...seen.filter((change) => !isRetold(change)), ...added];
}

/** The columns that the server did not write itself were set by the database. */
function withAutomatic(change: NetChange, own: readonly NetChange[] = []): NetChange {
  if (change.kind !== "UPDATE") return change;
  const wasWritten = (column: Column): boolean =>
    own.some(({ after, automatic }) => after?.has(column) && !automatic?.includes(column));
  return { ...change, automatic: [...(change.after?.keys() ?? [])].filter((column) => !wasWritten(column)) };
}

function rowOf({ entity, key }: Pick<NetChange, "entity" | "key">): string {
  return `${entity.name} ${mapKeyOf(entity.primaryKey, key)}`;
}

function hasPlace({ link }: NetChange): boolean {
  return link !== undefined && link.places.length > 0;
}

function onlyShifts({ kind, before }: NetChange): boolean {
  const isPosition = ({ managed }: Column): boolean => managed === "position";
  return kind === "MOVE" || (kind === "UPDATE" && [...(before?.keys() ?? [])].every(isPosition));
}

/** What one row's changes say of its values, positions aside. */
function storyOf(changes: readonly NetChange[]): string {
  const facts = new Set<string>();
  for (const { before, after } of changes) {
    for (const column of (before ?? after)?.keys() ?? []) {
      const [old, current] = [before, after].map((values) => values?.get(column));
      if (old === current || column.managed === "position") continue;
      facts.add(JSON.stringify(column.history ? [column.index, { old, current }] : [column.index]));
    }
  }
  return [...facts].sort().join();
}
