import type { RawRow } from "../../database/connection";
import { LostRace } from "../../errors/errors";
import { type Cell, Placeholder, type Row } from "../../loading/row";
import { isUnread, requireRead, type Stored, UNREAD, withGaps } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import type { Column, Entity } from "../../model/model";
import { isExact } from "../../sql/values/codecs";
import { covers } from "../../sql/writes/locks";
import {
  deleteRows,
  insertRows,
  returnedWhole,
  type Update,
  updateRows,
  updateTogether,
} from "../../sql/writes/rows";
import { isBareJunction } from "../links/lock-policy";
import { badInput, declinedByDatabase, replacedByRule } from "../state/refusals";
import type { Store } from "../store/store";
import { raceTest } from "./lost-races";
import type { Pipeline } from "./pipeline";
import { byShape, goesRowByRow, resolved, type Write } from "./write";

/** Sends one batch of the flush plan, as one statement. */
export function sendBatch(store: Store, pipeline: Pipeline, batch: readonly Write[]): void {
  const { kind } = batch[0];
  if (batch.length > 1 && goesRowByRow(batch[0]) && byShape(batch).length === 1) {
    for (const write of batch) sendBatch(store, pipeline, [write]);
  } else if (kind === "insert") {
    sendInserts(store, pipeline, batch);
  } else if (kind === "delete") {
    sendDeletes(store, pipeline, batch);
  } else {
    sendUpdates(store, pipeline, batch, true);
  }
}

/** The row's other writes find it by what it held before, so the result is not taken in. */
export function sendPreUpdate(pipeline: Pipeline, batch: readonly Write[]): void {
  pipeline.send(updateRows(updateOf(batch, false)));
}

/** It completes a write that has advanced the row's version already. */
export function sendPostUpdate(store: Store, pipeline: Pipeline, batch: readonly Write[]): void {
  sendUpdates(store, pipeline, batch, false);
}

function sendInserts(store: Store, pipeline: Pipeline, batch: readonly Write[]): void {
  const { entity } = batch[0].row;
  const columns = entity.columns.filter(({ index }) =>
    batch.some(({ values }) => values[index] !== undefined),
  );
  const inserts = batch.map(({ row, values }) => ({ row, values, tuple: rawValues(values, columns) }));
  // Ids follow the order of the items. Without any, a fixed order keeps overlapping inserts from deadlocking.
  if (entity.columns.some(({ sequential }) => sequential)) {
    inserts.sort((a, b) => a.row.serial - b.row.serial);
  } else {
    inserts.sort((a, b) => compareTuples(a.tuple, b.tuple));
  }

  const known = !entity.hasTriggers && columns.length === entity.columns.length && columns.every(isExact);
  const tuples = inserts.map(({ tuple }) => tuple);
  const statement = { ...insertRows(entity, columns, tuples, !known), lostRace: raceTest(store, entity) };
  const noteStored = (stored: readonly (readonly Stored[])[]): void => {
    if (stored.length < inserts.length) throw declinedByDatabase(entity, "insert");
    inserts.forEach(({ row }, n) => store.state.rows.written(row, stored[n]));
  };
  const whole = returnedWhole("insert", entity, columns);
  const storedBy = (raw: RawRow, n: number): Stored[] =>
    withSentValues(entity, raw, whole, columns, inserts[n].values);
  if (known && isBareJunction(entity)) pipeline.sendUnawaited(statement, () => noteStored(tuples));
  else pipeline.send(statement, (result) => noteStored(known ? tuples : result.map(storedBy)));
}

function sendUpdates(store: Store, pipeline: Pipeline, batch: readonly Write[], advance: boolean): void {
  const shapes = byShape(batch);
  const lostRace = raceTest(store, batch[0].row.entity);
  if (shapes.length > 1) {
    const assume = (): void => {
      for (const { row, values } of batch) {
        const assumed = row.entity.columns.map((column) =>
          isUnread(values[column.index]) ? UNREAD : rawValue(values, column),
        );
        store.state.rows.written(row, assumed);
        row.stale = true;
      }
    };
    pipeline.send({ ...updateTogether(shapes.map((group) => updateOf(group, advance))), lostRace }, assume);
    return;
  }
  pipeline.send({ ...updateRows(updateOf(batch, advance)), lostRace }, (result) => {
    const numbers = result.map((raw) => Number(raw.pop()));
    noteMisses(pipeline, batch, numbers);
    const whole = returnedWhole("update", batch[0].row.entity, batch[0].columns);
    result.forEach((raw, n) => {
      const { row, columns, values } = batch[numbers[n] - 1];
      store.state.rows.written(row, withSentValues(row.entity, raw, whole, columns, values));
    });
  });
}

function sendDeletes(store: Store, pipeline: Pipeline, batch: readonly Write[]): void {
  const { entity } = batch[0].row;
  if (entity.sideEffects.delete?.replacesStatement) throw replacedByRule(entity);
  const keys = batch.map(({ row }) => row.storedValues(entity.primaryKey));
  const forget = (): void => {
    for (const { row } of batch) store.state.rows.written(row, undefined);
  };
  const cannotMiss = !entity.hasTriggers && !entity.rowSecurity && batch.every(({ row }) => isLocked(row));
  if (cannotMiss) {
    const statement = deleteRows(entity, keys, false);
    if (isBareJunction(entity)) pipeline.sendUnawaited(statement, forget);
    else pipeline.send(statement, forget);
    return;
  }
  pipeline.send(deleteRows(entity, keys, true), (result) => {
    const numbers = result.map(([n]) => Number(n));
    noteMisses(pipeline, batch, numbers);
    forget();
  });
}

function updateOf(writes: readonly Write[], advance: boolean): Update {
  const {
    row: { entity },
    columns,
  } = writes[0];
  const tuples = writes.map(({ row, values }) => [
    ...row.storedValues(entity.primaryKey),
    ...rawValues(values, columns),
  ]);
  return { entity, columns, tuples, advance };
}

function rawValues(values: readonly Cell[], columns: readonly Column[]): Raw[] {
  return columns.map((column) => rawValue(values, column));
}

function rawValue(values: readonly Cell[], column: Column): Raw {
  const cell = requireRead(column, values[column.index]);
  if (!(cell instanceof Placeholder)) return cell ?? null;
  const value = resolved(cell);
  if (typeof value === "string") return value;
  throw badInput(
    `A new ${cell.row.entity.name} needs a ${cell.column.name}, because another row points at it.`,
    cell.column,
  );
}

/** A row that a write gave back, with the large values that the write itself has sent. */
function withSentValues(
  entity: Entity,
  record: RawRow,
  whole: readonly Column[],
  sent: readonly Column[],
  values: readonly Cell[],
): Stored[] {
  const stored = withGaps(entity, record, whole);
  for (const column of sent) {
    if (isUnread(stored[column.index])) stored[column.index] = rawValue(values, column);
  }
  return stored;
}

function noteMisses(pipeline: Pipeline, batch: readonly Write[], numbers: readonly number[]): void {
  const hit = new Set(numbers);
  batch.forEach((write, n) => {
    if (hit.has(n + 1)) return;
    const { row } = write;
    if (!row.isNew && !isLocked(row)) {
      throw new LostRace(`A ${row.entity.name} was deleted by another operation.`);
    }
    pipeline.missed.push({ ...write, key: row.storedValues(row.entity.primaryKey) });
  });
}

function isLocked({ entity, lock }: Row): boolean {
  return entity.lockable && covers(lock, "write");
}

function compareTuples(a: readonly Raw[], b: readonly Raw[]): number {
  let n = 0;
  while (n < a.length && a[n] === b[n]) n++;
  const [left, right] = [a[n] ?? "", b[n] ?? ""];
  if (left === right) return 0;
  return left.length - right.length || (left < right ? -1 : 1);
}
