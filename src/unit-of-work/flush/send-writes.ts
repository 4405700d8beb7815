import { StatementError } from "../../database/statement-error";
import { LostRace } from "../../errors/errors";
import { groupBy } from "../../loading/maps";
import { type Cell, pick, Placeholder } from "../../loading/row";
import type { Column, Raw } from "../../model/column";
import { isExact } from "../../sql/codecs";
import { covers } from "../../sql/locks";
import { deleteRows, insertRows, type Update, updateRows, updateTogether } from "../../sql/writes/rows";
import { badInput, declinedByDatabase } from "../refusals";
import type { Work } from "../work";
import type { Pipeline } from "./pipeline";
import { resolved, shapeOf, type Write } from "./write";

/** How often a find-or-create may lose the same race before the clash is believed to be real. */
const MAX_LOST_RACES = 4;

/** Sends one batch of the flush plan. It waits for earlier ones only if it needs a key that they make. */
export async function sendBatch(
  work: Work,
  pipeline: Pipeline,
  batch: readonly Write[],
  advance = true,
): Promise<void> {
  if (batch.some(({ values }) => values.some((cell) => resolved(cell) instanceof Placeholder)))
    await pipeline.drain();
  const { kind } = batch[0];
  if (kind === "insert") sendInserts(work, pipeline, batch);
  else if (kind === "delete") sendDeletes(work, pipeline, batch);
  else sendUpdates(work, pipeline, batch, advance);
}

/** The row's other writes find it by what it held before, so the result is not taken in. */
export function sendPreludes(pipeline: Pipeline, preludes: readonly Write[]): void {
  for (const group of groupBy(preludes, shapeOf).values()) pipeline.send(updateRows(updateOf(group, false)));
}

function sendInserts(work: Work, pipeline: Pipeline, batch: readonly Write[]): void {
  const { entity } = batch[0].row;
  const columns = entity.columns.filter(({ index }) =>
    batch.some(({ values }) => values[index] !== undefined),
  );
  const inserts = batch.map(({ row, values }) => ({ row, tuple: rawValues(values, columns) }));
  // Ids follow the order of the items. Without any, a fixed order keeps overlapping inserts from deadlocking.
  if (entity.columns.some(({ sequential }) => sequential))
    inserts.sort((a, b) => a.row.serial - b.row.serial);
  else inserts.sort((a, b) => compareTuples(a.tuple, b.tuple));

  const known = !entity.hasTriggers && columns.length === entity.columns.length && columns.every(isExact);
  const tuples = inserts.map(({ tuple }) => tuple);
  pipeline.send(
    insertRows(entity, columns, tuples, !known),
    (result) => {
      const stored = known ? tuples : result;
      if (stored.length < inserts.length) throw declinedByDatabase(entity, "insert");
      inserts.forEach(({ row }, n) => {
        work.rows.written(row, stored[n]);
      });
    },
    (error) => raceBehind(work, batch, error),
  );
}

function sendUpdates(work: Work, pipeline: Pipeline, batch: readonly Write[], advance: boolean): void {
  const shapes = [...groupBy(batch, shapeOf).values()];
  const explain = (error: unknown): unknown => raceBehind(work, batch, error);
  if (shapes.length > 1) {
    const assume = (): void => {
      for (const { row, values } of batch) {
        work.rows.written(row, rawValues(values, row.entity.columns));
        row.stale = true;
      }
    };
    pipeline.send(updateTogether(shapes.map((group) => updateOf(group, advance))), assume, explain);
    return;
  }
  pipeline.send(
    updateRows(updateOf(batch, advance)),
    (result) => {
      const numbers = result.map((raw) => Number(raw.pop()));
      checkAllHit(batch, numbers);
      result.forEach((raw, n) => {
        work.rows.written(batch[numbers[n] - 1].row, raw);
      });
    },
    explain,
  );
}

function sendDeletes(work: Work, pipeline: Pipeline, batch: readonly Write[]): void {
  const { entity } = batch[0].row;
  pipeline.send(
    deleteRows(
      entity,
      batch.map(({ row }) => row.storedValues(entity.primaryKey)),
    ),
    (result) => {
      checkAllHit(
        batch,
        result.map(([n]) => Number(n)),
      );
      for (const { row } of batch) work.rows.written(row, undefined);
    },
  );
}

function updateOf(writes: readonly Write[], advance: boolean): Update {
  const [
    {
      row: { entity },
      columns,
    },
  ] = writes;
  const tuples = writes.map(({ row, values }) => [
    ...row.storedValues(entity.primaryKey),
    ...rawValues(values, columns),
  ]);
  return { entity, columns, tuples, advance };
}

function rawValues(values: readonly Cell[], columns: readonly Column[]): Raw[] {
  return pick(values, columns).map((cell) => {
    if (!(cell instanceof Placeholder)) return cell ?? null;
    const value = resolved(cell);
    if (typeof value === "string") return value;
    throw badInput(
      `A new ${cell.row.entity.name} needs a ${cell.column.name}, because another row points at it.`,
    );
  });
}

function checkAllHit(batch: readonly Write[], numbers: readonly number[]): void {
  const hit = new Set(numbers);
  const missed = batch.find((_, n) => !hit.has(n + 1));
  if (!missed) return;
  const { entity, lock, isNew } = missed.row;
  if (isNew || (entity.privileges.update && covers(lock, "write")))
    throw declinedByDatabase(entity, missed.kind);
  throw new LostRace(`A ${entity.name} was deleted by another operation.`);
}

/**
 * A missing parent or a taken key may mean that another operation got there between our read and our write.
 * The next attempt reads again, and then either succeeds or can say exactly what is wrong.
 */
function raceBehind(work: Work, batch: readonly Write[], error: unknown): unknown {
  if (!(error instanceof StatementError)) return error;
  const { code, constraint, detail } = error.cause;
  const { entity } = batch[0].row;
  const seen = (): number => work.memory.countViolation(`${code} ${constraint} ${detail}`);
  if (code === "23503" && seen() === 1) {
    work.memory.distrustsKeys = true;
    return new LostRace(`A row that a ${entity.name} points at is missing.`);
  }
  if (code === "23505" && batch.some(({ row }) => work.contested.has(row))) {
    const isKey = entity.uniqueKeys.some(({ name }) => name === constraint);
    if (seen() <= (isKey ? MAX_LOST_RACES : 1))
      return new LostRace(`Another operation made the same ${entity.name}.`);
  }
  return error;
}

function compareTuples(a: readonly Raw[], b: readonly Raw[]): number {
  const n = a.findIndex((value, index) => value !== b[index]);
  const [left, right] = [a[n] ?? "", b[n] ?? ""];
  return left.length - right.length || (left < right ? -1 : Number(left > right));
}
