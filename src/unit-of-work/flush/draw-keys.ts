import { groupBy } from "../../model/maps";
import { Placeholder } from "../../loading/row";
import type { Column } from "../../model/column";
import { selectDefaults } from "../../sql/writes/lookups";
import type { Work } from "../work";
import { shapeOf, type Write } from "./write";

/**
 * Most keys come back from their insert. They are drawn beforehand, for one more round trip, where new rows
 * may point at each other in a circle, and where several statements would draw them out of item order.
 */
export async function drawKeys(work: Work, writes: readonly Write[]): Promise<void> {
  const inserts = groupBy(
    writes.filter(({ kind }) => kind === "insert"),
    ({ row }) => row.entity,
  );
  const awaited = new Set<Column>();
  let circular = false;
  for (const { row, values } of writes) {
    for (const cell of values) {
      if (!(cell instanceof Placeholder)) continue;
      awaited.add(cell.column);
      circular ||= !row.stored && cell.row.entity.rank >= row.entity.rank;
    }
  }
  circular ||= awaited.size > 0 && writes.some(pointsAtLaterInsert);
  const columns = new Set(circular ? awaited : []);
  for (const [entity, group] of inserts) {
    const sequential = entity.columns.filter((column) => column.sequential);
    const shape = sequential.length > 0 ? shapeOf(group[0]) : undefined;
    if (shape && group.some((write) => shapeOf(write) !== shape))
      for (const column of sequential) columns.add(column);
  }
  await Promise.all(
    [...columns]
      .filter(({ defaultSql }) => defaultSql)
      .map((column) => draw(work, column, inserts.get(column.entity) ?? [])),
  );
}

/** The link that closes a circle may hold a key that was given, and so await none. */
function pointsAtLaterInsert({ kind, row }: Write): boolean {
  if (kind !== "insert" || !row.parents) return false;
  return [...row.parents.values()].some(({ stored, entity }) => !stored && entity.rank >= row.entity.rank);
}

async function draw(work: Work, column: Column, inserts: readonly Write[]): Promise<void> {
  const wanting = inserts
    .filter(({ values }) => values[column.index] === undefined)
    .sort((a, b) => a.row.serial - b.row.serial);
  if (wanting.length === 0) return;
  const drawn = await work.connection.query(selectDefaults(column, wanting.length));
  wanting.forEach(({ row, values }, n) => {
    values[column.index] = drawn[n][0];
    work.rows.show(row, row.values.with(column.index, drawn[n][0]));
  });
}
