import DataLoader from "dataloader";
import type { Connection } from "../../database/connection";
import { LostRace } from "../../errors/errors";
import { mapKeyAt } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import { isUnread, type Stored, UNREAD } from "../../loading/unread";
import { entryOf, groupBy } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { selectValues } from "../../sql/large-values";
import { covers, type LockMode } from "../../sql/writes/locks";
import type { State } from "../state/state";

interface Source {
  readonly connection: Connection;
  readonly state: Pick<State, "rows">;
}

/** A row, and the gaps in it that are to be filled. */
interface Gaps {
  readonly row: Row;
  readonly columns: readonly Column[];
}

/**
 * Fills the rows' gaps: all, or those in the columns that are `needed`. It sends nothing if there are none, and
 * otherwise one statement for the rows of one tick that lack the same.
 */
export async function readUnread(
  source: Source,
  rows: Iterable<Row>,
  needed: (column: Column, row: Row) => boolean = () => true,
): Promise<void> {
  const gaps: Gaps[] = [];
  for (const row of rows) {
    if (row.isWhole) continue;
    const columns = row.unreadColumns().filter((column) => needed(column, row));
    if (columns.length > 0) gaps.push({ row, columns });
  }
  if (gaps.length === 0) return;
  await entryOf(loaders, source.state, () => newLoader(source)).load(gaps);
}

const loaders = new WeakMap<Source["state"], DataLoader<readonly Gaps[], undefined>>();

function newLoader(source: Source): DataLoader<readonly Gaps[], undefined> {
  const load = async (requests: readonly (readonly Gaps[])[]): Promise<undefined[]> => {
    const alike = groupBy(requests.flat(), ({ row, columns }) =>
      [row.entity.name, isSettled(row), ...columns.map(({ index }) => index)].join(),
    );
    await Promise.all([...alike.values()].map((group) => fill(source, group)));
    return requests.map(() => undefined);
  };
  return new DataLoader(load, { cache: false });
}

async function fill({ connection, state }: Source, group: readonly Gaps[]): Promise<void> {
  const [{ row: first, columns }] = group;
  const { entity } = first;
  const rows = [...new Set(group.map(({ row }) => row))].filter((row) => row.stored);
  const keys = rows.map((row) => row.storedValues(entity.primaryKey));
  // Users' code must not get a row that is half from before another operation's update, and half from after it.
  const readsAll = !isSettled(first) && columns.length === first.unreadColumns().length;
  const records = await connection.query(selectValues(entity, readsAll ? entity.columns : columns, keys));

  const missing = new Set(rows);
  for (const record of records) {
    const row = rows[Number(record.pop()) - 1];
    missing.delete(row);
    if (readsAll) state.rows.absorb(entity, record);
    else columns.forEach((column, n) => row.learn(column, record[n]));
  }
  // A stale row is found to be gone when it is next read.
  if ([...missing].some((row) => !row.stale)) {
    throw new LostRace(`A ${entity.name} was deleted by another operation.`);
  }
}

/**
 * A gap in a fresh record does not say whether the value that is in memory still holds. Where it may not, and the
 * row is about to count as current, this reads the value into the record.
 */
export async function confirmLargeValues(
  { connection, state }: Source,
  entity: Entity,
  records: readonly Stored[][],
  lock: LockMode,
): Promise<void> {
  const doubted = records.flatMap((record) => {
    const row = record.includes(UNREAD) && state.rows.stored(entity, mapKeyAt(record, entity.primaryKey));
    if (!row || row.stub || !(row.stale || (covers(lock, "read") && !isSettled(row)))) return [];
    const columns = entity.columns.filter(
      ({ index }) => isUnread(record[index]) && !isUnread(row.stored?.[index]),
    );
    return columns.length > 0 ? [{ row, record, columns }] : [];
  });
  const alike = groupBy(doubted, ({ columns }) => columns.map(({ index }) => index).join());
  await Promise.all(
    [...alike.values()].map(async (group) => {
      const [{ columns }] = group;
      const keys = group.map(({ row }) => row.storedValues(entity.primaryKey));
      for (const values of await connection.query(selectValues(entity, columns, keys))) {
        const { record } = group[Number(values.pop()) - 1];
        columns.forEach(({ index }, n) => (record[index] = values[n]));
      }
    }),
  );
}

/** No other operation can change it. */
function isSettled(row: Row): boolean {
  return row.isNew || covers(row.lock, "read");
}
