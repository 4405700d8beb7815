import { differAt, type Row } from "../../../loading/row";
import { allTotals, entitiesCountedBy } from "../../../model/lookups";
import { groupBy, memoize } from "../../../model/maps";
import type { Column, Entity, Model } from "../../../model/model";
import type { SideEffects } from "../../../model/write-graph";
import { runDeferredTriggers } from "../../../sql/writes/rows";
import { type RowWrite, triggersMay } from "../../state/row-write";
import { markAllStale, refresh } from "../../store/stale-rows";
import type { Work } from "../../work";
import { resolved, type Write } from "../write";
import { TableCounters } from "./counters";
import { contentOf, type Expectation, journalDifferences } from "./differences";
import { deleteRowsInTheWay, rowsMadeUnder } from "./made-rows";
import { lockRowsInReach } from "./rows-in-reach";
import { guardingUnread } from "./unread-values";

// Triggers, rules and cascades are part of an operation, but the server cannot know what they will do. So where the
// model says that they can occur, it looks: it reads the rows in their reach before a write and again after it, finds
// the rows that they made, and counts the writes in tables that it cannot read. A plain table gets none of this.

/** One row that a statement is about to write. */
export type Writing = Pick<Write, "row" | "kind" | "columns">;

/** Watches the statements of one flush. */
export class Lookout {
  /** The database may have written rows that the server did not name. */
  sawSideEffects = false;
  /** The entities in which rows came or went unseen. */
  readonly changedUnseen = new Set<Entity>();
  private effects: ReadonlySet<SideEffects> = new Set();
  private counters: TableCounters | undefined;

  constructor(
    private readonly work: Work,
    /** Called once the rows in reach are in the journal, and before they can change. */
    private readonly beforeWrites: () => Promise<void>,
  ) {}

  /** Has `send` make the writes, and then takes in whatever else came of them. */
  async watch(writings: readonly Writing[], send: () => Promise<void>): Promise<void> {
    const watched = writings.filter(({ row }) => isWatched(row.entity));
    if (watched.length === 0) return send();
    const writes = watched.flatMap((writing) => rowWriteOf(writing) ?? []);
    for (const write of writes) {
      if (write.effects.deferred.length > 0) this.work.state.deferredWrites.push(write);
    }
    await this.look(writes, writes.length > 0 ? writings : watched, send);
  }

  /** They would fire at the commit, too late for payloads and history to show their work. */
  async runDeferredTriggers(): Promise<void> {
    const writes = this.work.state.deferredWrites.splice(0);
    if (writes.length === 0) return;
    await this.look(writes, [], async () => {
      const names = new Set(writes.flatMap(({ effects }) => effects.deferred));
      await Promise.all(
        runDeferredTriggers([...names]).map((statement) => this.work.store.connection.query(statement)),
      );
    });
  }

  /** Whether the running statements' triggers may have written so to the entity's table. */
  mayHave(kind: RowWrite["kind"], entity: Entity): boolean {
    return triggersMay(this.effects, kind, entity);
  }

  async makeRoomFor(batch: readonly Write[]): Promise<void> {
    for (const { entity } of await deleteRowsInTheWay(this.work.store, batch, this.effects)) {
      this.counters?.explain(entity, "insert");
      this.counters?.explain(entity, "delete");
    }
  }

  private async look(
    writes: readonly RowWrite[],
    writings: readonly Writing[],
    send: () => Promise<void>,
  ): Promise<void> {
    const { model, store, state } = this.work;
    this.effects = new Set(writes.map(({ effects }) => effects));
    const written = [...writings, ...writes].map(({ row }) => row);
    const rows = [...new Set([...written, ...(await lockRowsInReach(store, writes))])];
    for (const row of rows) state.touch(row);
    await this.beforeWrites();
    const planned = rows.map((row) => ({ row, expected: contentOf(row) }));
    const counters = new TableCounters(store.connection, countedTables(model, this.effects));
    this.counters = counters;

    // Triggers may reach a row that an earlier field has changed, too.
    const changing = new Set(writes.length > 0 ? state.journal.rows.map(({ row }) => row) : rows);
    const mayChange = ({ generated }: Column): boolean => writes.length > 0 || generated === "computed";
    await guardingUnread(this.work, changing, mayChange, send);

    for (const { row, kind } of writings) counters.explain(row.entity, kind);
    // Keys that inserts have given are known only now.
    const expectations = planned.map(({ row, expected }): Expectation => ({
      row,
      expected: { ...expected, values: expected.values.map(resolved) },
    }));
    const made = writes.length > 0 ? await this.readAgain(rows, writes, counters) : [];
    // Of a large computed value, the write has told only that it is large.
    store.afterWrites();
    await refresh(store, rows);
    await this.noteMissedRows(writes, expectations);
    await journalDifferences(this.work, expectations.concat(made));
  }

  /** A row that a trigger has given another parent was within reach of rows that nobody had read before. */
  private async noteMissedRows(
    writes: readonly RowWrite[],
    expectations: readonly Expectation[],
  ): Promise<void> {
    const { store, state } = this.work;
    const rerouted = new Set(expectations.filter(hasOtherParent).map(({ row }) => row));
    if (rerouted.size === 0) return;
    const known = new Set(state.journal.rows.map(({ row }) => row));
    const inReach = await lockRowsInReach(
      store,
      writes.filter(({ row }) => rerouted.has(row)),
    );
    for (const row of inReach) if (!known.has(row)) row.missedTriggers = true;
  }

  /** Gives the rows that triggers made, each expected not to exist. */
  private async readAgain(
    rows: readonly Row[],
    writes: readonly RowWrite[],
    counters: TableCounters,
  ): Promise<Expectation[]> {
    const { model, store, state } = this.work;
    this.sawSideEffects = true;
    markAllStale(model, store);
    const stored = rows.filter((row) => row.stored);
    await Promise.all([counters.stop(), refresh(store, stored)]);
    for (const row of stored) if (!row.stored) counters.explain(row.entity, "delete");

    const inserted = writes.filter(({ kind, row }) => kind === "insert" && row.stored).map(({ row }) => row);
    const known = new Set(state.journal.rows.map(({ row }) => row));
    const found = await rowsMadeUnder(store, inserted, this.effects, (row) => known.has(row));
    // More than were inserted means that some existed, and were only pointed at the new row.
    const made = [...groupBy(found, (row) => row.entity)].flatMap(([{ oid }, group]) =>
      group.length <= counters.unexplained(oid, "insert") ? group : [],
    );
    for (const row of made) {
      counters.explain(row.entity, "insert");
      state.journal.rows.push({ row, stored: undefined });
    }
    this.noteUnseen(counters);
    return made.map((row) => ({ row, expected: { ...contentOf(row), state: "draft" } }));
  }

  private noteUnseen(counters: TableCounters): void {
    const { model, state } = this.work;
    for (const { losesRows, losesLinks } of this.effects) {
      for (const oid of losesRows) {
        if (counters.unexplained(oid, "delete") > 0) state.tablesWithLosses.add(oid);
      }
      for (const oid of losesLinks) {
        if (counters.unexplained(oid, "update") > 0) state.tablesWithLosses.add(oid);
      }
    }
    for (const entity of totalledEntities(model)) {
      const gained = this.mayHave("insert", entity) && counters.unexplained(entity.oid, "insert") > 0;
      if (gained || counters.unexplained(entity.oid, "delete") > 0) this.changedUnseen.add(entity);
    }
  }
}

/** A computed column needs no statement to be seen, but a link or a total may depend on it. */
const isWatched = memoize(
  ({ sideEffects, columns }: Entity): boolean =>
    Object.keys(sideEffects).length > 0 || columns.some(({ generated }) => generated === "computed"),
);

function rowWriteOf({ row, kind, columns }: Writing): RowWrite | undefined {
  const { sideEffects, hasTriggers } = row.entity;
  // A trigger or a computed column can change a key that the statement leaves alone.
  const mayRekey = (column: Column): boolean =>
    hasTriggers || column.generated === "computed" || (column.inUniqueIndex && columns.includes(column));
  const effects = sideEffects[kind === "update" && row.entity.columns.some(mayRekey) ? "rekey" : kind];
  return effects && { row, kind, effects, former: row.stored };
}

function countedTables(model: Model, all: ReadonlySet<SideEffects>): number[] {
  return [...all].flatMap(({ losesRows, losesLinks, triggerWrites }) => [
    ...losesRows,
    ...losesLinks,
    ...[...triggerWrites.insert].filter((oid) => servedTables(model).has(oid)),
  ]);
}

const servedTables = memoize(({ entities }: Model) => new Set(entities.map(({ oid }) => oid)));

const totalledEntities = memoize((model: Model) => new Set(allTotals(model).flatMap(entitiesCountedBy)));

function hasOtherParent({ row, expected }: Expectation): boolean {
  const { entity, stored } = row;
  return (
    stored !== undefined &&
    entity.foreignKeys.some(({ columns }) => differAt(stored, expected.values, columns))
  );
}
