import { Placeholder } from "../../loading/row";
import type { Column } from "../../model/column";
import { groupBy } from "../../model/maps";
import { selectDefaults } from "../../sql/writes/lookups";
import type { Store } from "../store/store";
import { sameShape, type Write } from "./write";

/**
 * Most keys come back from their insert. They are drawn beforehand, for one more round trip, where new rows
 * may point at each other in a circle, and where several statements would draw them out of item order.
 */
export async function drawKeys(store: Store, writes: readonly Write[]): Promise<void> {
  await Promise.all(keysToDraw(writes).map((column) => draw(store, column, writes)));
}

function keysToDraw(writes: readonly Write[]): Column[] {
  const inserts = writes.filter(({ kind }) => kind === "insert");
  if (inserts.length === 0) return [];
  const columns = awaitedInCircles(writes);
  for (const [entity, group] of groupBy(inserts, ({ row }) => row.entity)) {
    if (group.every((write) => sameShape(write, group[0]))) continue;
    for (const column of entity.columns) if (column.sequential) columns.add(column);
  }
  return [...columns].filter(({ defaultSql }) => defaultSql);
}

/** Every key that a write waits for, if any of them could be waiting in a circle. */
function awaitedInCircles(writes: readonly Write[]): Set<Column> {
  const awaited = new Set<Column>();
  let circular = false;
  for (const { row, values } of writes) {
    for (const cell of values) {
      if (!(cell instanceof Placeholder)) continue;
      awaited.add(cell.column);
      circular ||= !row.stored && cell.row.entity.rank >= row.entity.rank;
    }
  }
  if (awaited.size > 0 && !circular && !writes.some(pointsAtLaterInsert)) awaited.clear();
  return awaited;
}

/** The link that closes a circle may hold a key that was given, and so await none. */
function pointsAtLaterInsert({ kind, row }: Write): boolean {
  return (
    kind === "insert" &&
    row.parents.some(({ parent }) => !parent.stored && parent.entity.rank >= row.entity.rank)
  );
}

async function draw(store: Store, column: Column, writes: readonly Write[]): Promise<void> {
  const wanting = writes
    .filter(
      ({ kind, row, values }) =>
        kind === "insert" && row.entity === column.entity && values[column.index] === undefined,
    )
    .sort((a, b) => a.row.serial - b.row.serial);
  if (wanting.length === 0) return;
  const drawn = await store.connection.query(selectDefaults(column, wanting.length));
  wanting.forEach(({ row, values }, n) => {
    values[column.index] = drawn[n][0];
    store.state.rows.show(row, row.values.with(column.index, drawn[n][0]));
  });
}
