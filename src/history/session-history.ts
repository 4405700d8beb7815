import { RelataError } from "../errors/errors";
import { pageWindow } from "../loading/page-arguments";
import { HistoricalRow, type Reader } from "../loading/reader";
import type { Row } from "../loading/row";
import { entryOf } from "../model/maps";
import type { Session } from "../unit-of-work/session";
import type { Backlog } from "./capture/backlog";
import type { UnfiledRevisions } from "./capture/unfiled-revisions";
import type { FeedCursors } from "./feed/feed-cursors";
import { feedPage } from "./feed/feed-page";
import type {
  AsOf,
  Change,
  FeedPage,
  HistoryPage,
  HistoryPageArguments,
  HistoryReader,
  Revision,
  RevisionsArguments,
} from "./history-reader";
import { changePage } from "./pages/change-pages";
import { cursorOf, historyPage, readCursor } from "./pages/history-page";
import { resolveMoment } from "./past/moment";
import { PastReader } from "./past/past-reader";
import { requireHistory } from "./require-history";
import { type RevertOptions, revertRevision } from "./revert/revert";
import { parseRevisionFilter } from "./revision-arguments";
import { parseRevisionId } from "./revision-ids";
import { ChangeLog, type Format, LAST_POSSIBLE_REVISION } from "./storage/change-log";
import { ReadBudget } from "./storage/read-budget";
import { RevisionLog } from "./storage/revision-log";
import type { UncommittedHistory } from "./uncommitted-history";

/** All of history, with no access rule applied. */
export class SessionHistory implements HistoryReader {
  protected readonly revisionLog: RevisionLog;
  protected readonly changeLog: ChangeLog;
  private readonly moments = new Map<string, Promise<Reader>>();

  constructor(
    protected readonly session: Session,
    protected readonly format: Format,
    private readonly uncommitted: UncommittedHistory,
    private readonly backlog: Backlog,
    protected readonly cursors: FeedCursors,
  ) {
    this.revisionLog = new RevisionLog(session.connection);
    this.changeLog = this.newLog(session.limits.responseObjects);
  }

  async revision(id: string): Promise<Revision | null> {
    const revision = parseRevisionId(id, "The id given to revision");
    return this.backlog.filed(() => this.revisionLog.byId.load(revision));
  }

  async revisions(args: RevisionsArguments): Promise<HistoryPage<Revision>> {
    const { filter } = parseRevisionFilter(args, this.session.work.model, this.format.registry);
    return this.revisionPage(
      args,
      LAST_POSSIBLE_REVISION,
      (through, limit) => this.revisionLog.page(through, limit, filter),
      () => this.revisionLog.count(filter),
    );
  }

  async historyOf(row: Row, args: HistoryPageArguments): Promise<HistoryPage<Revision>> {
    const subject = this.subjectOf(row, "_history");
    return this.revisionPage(
      args,
      momentOf(row),
      async (through, limit) => {
        const revisions = await this.revisionLog.ofSubject.load({ subject, through, limit });
        return revisions.map((revision) => ({ ...revision, about: row }));
      },
      () => this.revisionLog.countOfSubject.load({ subject, through: momentOf(row), limit: 0 }),
    );
  }

  async revisionOf(row: Row): Promise<string> {
    const subject = this.subjectOf(row, "_revision");
    const stored = await newestOf(this.backlog.unfiled(), this.revisionLog, subject, momentOf(row));
    return this.session.fieldsEnded > 0 ? this.uncommitted.standIn(subject, stored) : stored;
  }

  async changesOf(revision: Revision, args: HistoryPageArguments): Promise<HistoryPage<Change>> {
    const subject = revision.about && this.subjectOf(revision.about, "_history");
    return changePage(this.changeLog, revision, subject, this.pageSize(args), args.after ?? undefined);
  }

  async feed(args: HistoryPageArguments): Promise<FeedPage> {
    return feedPage(this.session.connection, this.cursors, args.after ?? undefined, this.pageSize(args));
  }

  asOf(asOf: AsOf): Promise<Reader> {
    return entryOf(this.moments, JSON.stringify([asOf.revision, asOf.time]), () => this.readerAt(asOf));
  }

  async expectRevision(row: Row, id: string): Promise<void> {
    const expected = parseRevisionId(id, "expectedRevision");
    const subject = this.subjectOf(row, "expectedRevision");
    // A log of its own: what was read before the row was locked may be stale.
    const log = new RevisionLog(this.session.connection);
    const actual = await newestOf(this.backlog.unfiledNow(), log, subject, LAST_POSSIBLE_REVISION);
    if (actual === String(expected)) return;
    throw new RelataError(
      "CONFLICT",
      `This ${row.entity.name} is at revision ${actual}, but expectedRevision is ${expected}. ` +
        "Read it again, and send its _revision with the edit.",
    );
  }

  async revert(id: string): Promise<void> {
    await this.undo(parseRevisionId(id, "The id given to revertRevision"));
  }

  protected async undo(revision: bigint, shown?: RevertOptions["shown"]): Promise<void> {
    await this.backlog.filed(() => Promise.resolve());
    const { reverted } = this.uncommitted;
    await revertRevision(this.session, this.format, revision, {
      undone: reverted,
      unfiledNow: () => this.backlog.unfiledNow(),
      shown,
    });
    reverted.push(revision);
  }

  protected async readerAt(asOf: AsOf): Promise<Reader> {
    return new PastReader(this.session, this.changeLog, await this.resolve(asOf));
  }

  protected resolve(asOf: AsOf): Promise<bigint> {
    return this.backlog.filed(() => resolveMoment(this.revisionLog, asOf));
  }

  protected newLog(objects: number): ChangeLog {
    return new ChangeLog(this.session.connection, this.format, new ReadBudget(objects), () =>
      this.backlog.unfiled(),
    );
  }

  protected async revisionPage(
    args: HistoryPageArguments,
    newest: bigint,
    read: (through: bigint, limit: number) => Promise<Revision[]>,
    count: () => Promise<number>,
  ): Promise<HistoryPage<Revision>> {
    const size = this.pageSize(args);
    const after = args.after == null ? undefined : readCursor("revision", args.after)[0];
    const through = after === undefined || after > newest ? newest : after - 1n;
    const revisions = await this.backlog.filed(() => read(through, size + 1));
    const edges = revisions.map((node) => ({ node, cursor: cursorOf("revision", node.id) }));
    return historyPage(edges, size, after !== undefined, count);
  }

  protected pageSize({ first }: HistoryPageArguments): number {
    return pageWindow({ first }, this.session.limits, "a history connection").size;
  }

  protected subjectOf(row: Row, feature: string): string {
    requireHistory(row.entity, feature);
    return this.format.subjects.row(row.entity, row.storedValues(row.entity.primaryKey));
  }
}

async function newestOf(
  backlog: Promise<UnfiledRevisions>,
  log: RevisionLog,
  subject: string,
  through: bigint,
): Promise<string> {
  const [unfiled, stored] = await Promise.all([
    backlog,
    log.newestOfSubject.load({ subject, through, limit: 1 }),
  ]);
  return unfiled.newest(subject, stored, through);
}

export function momentOf(row: Row): bigint {
  const reader = row instanceof HistoricalRow ? row.reader : undefined;
  return reader instanceof PastReader ? reader.moment : LAST_POSSIBLE_REVISION;
}
