import type { Connection, Statement } from "../../../database/connection";
import { handled } from "../../../database/waiting";
import type { Row } from "../../../loading/row";
import type { Raw } from "../../../model/column-facts";
import { addTo } from "../../../model/maps";
import type { Column } from "../../../model/model";
import { cursorOver, selectDigests, selectValues } from "../../../sql/large-values";
import type { Tuples } from "../../../sql/text";
import { isRemembered } from "../../former-values";
import type { Work } from "../../work";

// A trigger may change a large value that the operation has not read, and history then needs the old one. Most do
// not: they stamp `updated_at`. So the values stay in PostgreSQL. A cursor, which keeps seeing the rows as they were
// when it was declared, holds on to them, and is fetched only if their digests differ after the write.

/** Has `send` make the writes. Afterwards no gap in these rows stands for a value that has changed meanwhile. */
export async function guardingUnread(
  work: Work,
  rows: Iterable<Row>,
  mayChange: (column: Column) => boolean,
  send: () => Promise<void>,
): Promise<void> {
  const holders = new Map<Column, Row[]>();
  for (const row of rows) {
    if (row.isWhole || row.state === "deleted") continue;
    for (const column of row.unreadColumns()) {
      if (mayChange(column) && isRemembered(work, column)) addTo(holders, column, row);
    }
  }
  if (holders.size === 0) return send();
  const checks = [...holders].map(([column, group]) => hold(work.store.connection, column, group));
  await send();
  await Promise.all(checks.map((check) => check()));
}

/** Gives what must be called after the writes. */
function hold(connection: Connection, column: Column, rows: readonly Row[]): () => Promise<void> {
  const keys = (): Tuples => rows.map((row) => row.storedValues(column.entity.primaryKey));
  const byRow = async (statement: Statement): Promise<Map<Row, Raw>> =>
    new Map((await connection.query(statement)).map(([value, n]) => [rows[Number(n) - 1], value]));
  // A prepared FETCH keeps the type of its result, so each column has a cursor of its own name.
  const cursor = `relata_former_${column.entity.rank}_${column.index}`;
  const { declare, fetch, close } = cursorOver(cursor, selectValues(column.entity, [column], keys()));
  void handled(connection.query(declare));
  const earlier = handled(byRow(selectDigests(column, keys())));

  return async () => {
    const [before, after] = await Promise.all([earlier, byRow(selectDigests(column, keys()))]);
    const changed = rows.filter((row) => before.has(row) && before.get(row) !== after.get(row));
    const former = changed.length > 0 ? await byRow(fetch) : undefined;
    void handled(connection.query(close));
    for (const row of changed) {
      row.learn(column, former?.get(row) ?? null);
      row.stale = true;
    }
  };
}
