import { IdentityMap } from "../../loading/identity-map";
import type { Row, RowContent } from "../../loading/row";
import { entryOf } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { ChangesInProgress } from "./changes-in-progress";
import { CollectionDiffs } from "./collection-diffs";
import { Equality } from "./equality";
import { Journal } from "./journal";
import { ListEdits } from "./lists/list-edits";
import { LoadedCollections } from "./loaded-collections";
import { OptimisticInserts } from "./optimistic-inserts";
import type { Origin } from "./origin";
import { PendingRows } from "./pending-rows";
import { ReleasedKeys } from "./released-keys";
import type { RowWrite } from "./row-write";

/** All that an operation knows of its rows and has done to them. Nothing here sends a statement or runs a hook. */
export class State {
  readonly rows = new IdentityMap();
  readonly equality = new Equality();
  readonly journal = new Journal();
  readonly releasedKeys = new ReleasedKeys();
  readonly loadedCollections = new LoadedCollections(this.rows);
  readonly inProgress = new ChangesInProgress();
  /** How collections have changed since the operation began. */
  readonly operationDiffs = new CollectionDiffs(this.journal);
  /** Rows that lost a link under a shared-orphan rule. */
  readonly orphanCandidates = new Set<Row>();
  /** The rows that a caller under access rules has changed themselves, with the columns that they set. */
  readonly requests = new Map<Row, Set<Column>>();
  /** The columns that the caller has set without being able to read them. */
  readonly guesses = new Map<Row, readonly Column[]>();

  // What the next flush will write, and what is known only until then.
  readonly pending = new PendingRows(this.rows, this.equality);
  readonly lists = new ListEdits();
  readonly optimisticInserts = new OptimisticInserts();
  unflushedDiffs = new CollectionDiffs(this.journal);
  private readonly origins = new Map<Row, Origin>();

  /** The writes whose deferred triggers have yet to run. */
  readonly deferredWrites: RowWrite[] = [];
  /** The oids of the tables that lost rows or links which the journal does not have. */
  readonly tablesWithLosses = new Set<number>();

  /** The row that the running mutation field is about. */
  rootRow: Row | undefined;
  /** No field follows the running one, which could take up its orphans. */
  isLastField = false;
  /** The running field is a revert, which puts values back as they were: no listener or validator has a say. */
  reverting = false;
  /** A payload's `changes`, or a resolver of the user's, may ask what rows held before. */
  showsFormerValues = true;

  get hasUnflushed(): boolean {
    return this.journal.rows.length > this.journal.flushed.rows;
  }

  /** The one way in which a row changes. */
  change(row: Row, content: RowContent): void {
    this.touch(row);
    this.pending.change(row, content);
  }

  /** Notes what the table holds for a row that may be about to change. */
  touch(row: Row): void {
    this.journal.touch(row);
    if (!row.isNew) row.original ??= row.stored;
  }

  /** The row turns out to have left its table. */
  forget(row: Row): void {
    if (row.stored) row.lastSeen = row.stored;
    this.rows.written(row, undefined);
    row.state = "deleted";
    this.pending.released.delete(row);
  }

  /** A row's own hooks run later, just before the flush, and are told who first changed it. */
  noteOrigin(origin: Origin, row: Row): void {
    if (hasRowHooks(row.entity) && !this.origins.has(row)) this.origins.set(row, origin);
  }

  noteRequest(row: Row, columns: readonly Column[]): void {
    const requested = entryOf(this.requests, row, () => new Set<Column>());
    for (const column of columns) requested.add(column);
  }

  noteGuesses(row: Row, columns: readonly Column[]): void {
    row.rewritten = [...(row.rewritten ?? []), ...columns];
    this.guesses.set(row, [...(this.guesses.get(row) ?? []), ...columns]);
  }

  originOf(row: Row): Origin | undefined {
    return this.origins.get(row);
  }

  /** The pending changes are in the tables. */
  afterWrites(): void {
    this.pending.clear();
    this.releasedKeys.update(this.pending.released);
    this.optimisticInserts.clear();
    this.origins.clear();
  }

  /** The rows in memory say what the tables hold. `foreseen` says that the database did nothing on its own. */
  afterFlush(foreseen: boolean): void {
    this.loadedCollections.afterFlush(foreseen);
    this.journal.flushed = this.journal.mark();
    this.unflushedDiffs = new CollectionDiffs(this.journal);
  }
}

export function hasRowHooks({ hooks }: Entity): boolean {
  return hooks.beforeCreate !== undefined || hooks.beforeUpdate !== undefined;
}
