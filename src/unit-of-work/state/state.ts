import { IdentityMap } from "../../loading/identity-map";
import type { Row, RowContent } from "../../loading/row";
import type { Entity } from "../../model/model";
import { ChangesInProgress } from "./changes-in-progress";
import { CollectionDiffs } from "./collection-diffs";
import { Journal } from "./journal";
import { ListEdits } from "./list-edits";
import { LoadedCollections } from "./loaded-collections";
import { OptimisticInserts } from "./optimistic-inserts";
import type { Origin } from "./origin";
import { PendingRows } from "./pending-rows";
import { ReleasedKeys } from "./released-keys";

/** All that an operation knows of its rows and has done to them. Nothing here sends a statement or runs a hook. */
export class State {
  readonly rows = new IdentityMap();
  readonly journal = new Journal();
  readonly releasedKeys = new ReleasedKeys();
  readonly loadedCollections = new LoadedCollections(this.rows);
  readonly inProgress = new ChangesInProgress();
  /** How collections have changed since the operation began. */
  readonly operationDiffs = new CollectionDiffs(this.journal);
  /** Rows that lost a link under a shared-orphan rule. */
  readonly orphanCandidates = new Set<Row>();

  // What the next flush will write, and what is known only until then.
  readonly pending = new PendingRows(this.rows);
  readonly lists = new ListEdits();
  readonly optimisticInserts = new OptimisticInserts();
  unflushedDiffs = new CollectionDiffs(this.journal);
  private readonly origins = new Map<Row, Origin>();

  /** The row that the running mutation field is about. */
  rootRow: Row | undefined;
  /** The running field is a revert, which puts values back as they were: no listener or validator has a say. */
  reverting = false;

  get hasUnflushed(): boolean {
    return this.journal.rows.length > this.journal.flushed.rows;
  }

  /** The one way in which a row changes. */
  change(row: Row, content: RowContent): void {
    this.journal.touch(row);
    if (!row.isNew) row.original ??= row.stored;
    this.pending.change(row, content);
  }

  /** A row's own hooks run later, just before the flush, and are told who first changed it. */
  noteOrigin(origin: Origin, row: Row): void {
    if (hasRowHooks(row.entity) && !this.origins.has(row)) this.origins.set(row, origin);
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
