import type { Erased } from "../api/server";
import type { EntityClass } from "../api/unit-of-work";
import type { Connection } from "../database/connection";
import type { Database } from "../database/database";
import { migrateRelataSchema } from "../database/migrations/migrate";
import { entryOf } from "../model/maps";
import type { Model } from "../model/model";
import type { NetChange } from "../unit-of-work/changes/net-change";
import type { Session } from "../unit-of-work/session";
import type { DeletionLog } from "../unit-of-work/work";
import { Backlog } from "./capture/backlog";
import { Filer, type FilingRound } from "./capture/filer";
import { OwnWrites } from "./capture/own-writes";
import { eraseRow } from "./erase/erase";
import { Feed } from "./feed/feed";
import { FeedCursors } from "./feed/feed-cursors";
import type { HistoryReader } from "./history-reader";
import { deletingRevisions } from "./past/deletion-log";
import { ReadableHistory } from "./readable/readable-history";
import { SessionHistory } from "./session-history";
import { ChangeLog, type Format } from "./storage/change-log";
import { indexDeletions } from "./storage/index-deletions";
import { type Coverage, packRevision, recordRevision, type RevisionFacts } from "./storage/record";
import { openRegistry } from "./storage/registry";
import { Subjects } from "./storage/subjects";
import { UncommittedHistory } from "./uncommitted-history";

/** A server's way into the `relata` schema. */
export class History {
  private readonly operations = new WeakMap<
    Connection,
    { session: Session; uncommitted: UncommittedHistory }
  >();

  private readonly rounds = new WeakMap<Session, FilingRound>();
  readonly filer: Filer;
  readonly feed: Feed;
  readonly ownWrites: OwnWrites;

  private constructor(
    private readonly database: Database,
    model: Model,
    private readonly format: Format,
    cursors: FeedCursors,
  ) {
    this.filer = new Filer(database, model, format);
    this.feed = new Feed(database, format, cursors, () => this.filer.fileAll());
    this.ownWrites = new OwnWrites(model);
  }

  /** `mayBeReadable` says that some callers may be shown only what they can read. */
  static async open(database: Database, model: Model, mayBeReadable = false): Promise<History> {
    await migrateRelataSchema(database);
    const registry = await openRegistry(database, model);
    const indexesValues = mayBeReadable && model.entities.some(({ access }) => access?.read);
    const format = { registry, subjects: new Subjects(registry, indexesValues) };
    if (indexesValues) await indexDeletions(database, model, format);
    return new History(database, model, format, await FeedCursors.open(database, mayBeReadable));
  }

  /**
   * Gives the new revision's id, or `undefined` when nothing with history changed. The statement is sent
   * before this returns, so it can be left unawaited to travel with the commit.
   */
  record(
    connection: Connection,
    changes: readonly NetChange[],
    facts: Omit<RevisionFacts, "reverts">,
    coverage: Coverage,
  ): Promise<string | undefined> {
    const { session, uncommitted } = this.operations.get(connection) ?? {};
    const onlyReverted = uncommitted?.reverted.length && uncommitted.reverted.length === session?.fieldsEnded;
    const reverts = onlyReverted ? uncommitted.reverted : undefined;
    const packed = packRevision(this.format, changes, coverage);
    if (!packed) return Promise.resolve(undefined);
    if (uncommitted) uncommitted.mentioned = packed.mentions.subjects;
    return recordRevision(connection, packed, { ...facts, reverts });
  }

  erase(entity: EntityClass | string, key: unknown): Promise<Erased> {
    return eraseRow(this.database, this.filer, entity, key);
  }

  /** Lets the session's readers ask for captured transactions to be filed. */
  join(session: Session, round: FilingRound): void {
    this.rounds.set(session, round);
  }

  /** Fills in each `_revision` of a mutation's response, now that `record` has given the operation's own. */
  fillInRevision(connection: Connection, json: string, revision: string | undefined): string {
    return this.operations.get(connection)?.uncommitted.fillInRevision(json, revision) ?? json;
  }

  deletionLog(connection: Connection): DeletionLog {
    return (rows) => deletingRevisions(new ChangeLog(connection, this.format), rows);
  }

  /** It caches what it reads, so each mutation field needs a new one. */
  reader(session: Session): HistoryReader {
    return new SessionHistory(...this.partsFor(session));
  }

  /** The same, for a caller who sees only what they may read. */
  readableReader(session: Session, actor: string | undefined): HistoryReader {
    return new ReadableHistory(actor, ...this.partsFor(session));
  }

  private partsFor(session: Session): ConstructorParameters<typeof SessionHistory> {
    const operation = entryOf(this.operations, session.connection, () => ({
      session,
      uncommitted: new UncommittedHistory(),
    }));
    const round = this.rounds.get(session) ?? { hasFiled: true, isBehind: false };
    const backlog = new Backlog(session.connection, this.filer, round);
    return [session, this.format, operation.uncommitted, backlog, this.feed.cursors];
  }
}
