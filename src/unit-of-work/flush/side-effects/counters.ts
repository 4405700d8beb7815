import type { Connection, RawRow } from "../../../database/connection";
import { handled } from "../../../database/waiting";
import { entryOf } from "../../../model/maps";
import type { Entity } from "../../../model/model";
import { selectTableCounters } from "../../../sql/writes/table-counters";
import type { RowWrite } from "../../state/row-write";

/** Rows by kind of write. */
export type Counts = Record<RowWrite["kind"], number>;

/** How many rows were written in some tables, whoever wrote them: all that can be known of a table nobody reads. */
export class TableCounters {
  private readonly oids: number[];
  private readonly start: Promise<RawRow[]>;
  private written: (Counts | undefined)[] = [];
  private readonly explained = new Map<number, Counts>();

  /** Counts from now on. */
  constructor(
    private readonly connection: Connection,
    tables: Iterable<number>,
  ) {
    this.oids = [...new Set(tables)];
    this.start = handled(this.read());
  }

  async stop(): Promise<void> {
    const [start, end] = await Promise.all([this.start, this.read()]);
    this.written = end.map((row, n) => {
      const [insert, update, deleted] = row.map((count, kind) => Number(count) - Number(start[n][kind]));
      return row[0] === null ? undefined : { insert, update, delete: deleted };
    });
  }

  /** Notes a write that the server made or has seen. */
  explain({ oid }: Entity, kind: RowWrite["kind"]): void {
    if (oid !== undefined) entryOf(this.explained, oid, () => ({ insert: 0, update: 0, delete: 0 }))[kind]++;
  }

  /** The other writes to a table: none if it is not counted, and infinitely many if PostgreSQL does not count. */
  unexplained(oid: number | undefined, kind: RowWrite["kind"]): number {
    const n = this.oids.indexOf(oid ?? 0);
    if (n < 0) return 0;
    return (this.written[n]?.[kind] ?? Infinity) - (this.explained.get(this.oids[n])?.[kind] ?? 0);
  }

  private async read(): Promise<RawRow[]> {
    return this.oids.length === 0 ? [] : this.connection.query(selectTableCounters(this.oids));
  }
}
