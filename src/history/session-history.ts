import { RelataError } from "../errors/errors";
import { pageWindow } from "../loading/page-arguments";
import { HistoricalRow, type Reader } from "../loading/reader";
import type { Row } from "../loading/row";
import type { Session } from "../unit-of-work/session";
import type { Backlog } from "./capture/backlog";
import type { UnfiledRevisions } from "./capture/unfiled-revisions";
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
import { revertRevision } from "./revert/revert";
import { parseRevisionId } from "./revision-ids";
import { ChangeLog, type Format, LAST_POSSIBLE_REVISION } from "./storage/change-log";
import { ReadBudget } from "./storage/read-budget";
import { storable } from "./storage/record";
import { RevisionLog } from "./storage/revision-log";
import type { UncommittedHistory } from "./uncommitted-history";

export class SessionHistory implements HistoryReader {
  private readonly revisionLog: RevisionLog;
  private readonly changeLog: ChangeLog;
  private readonly moments = new Map<string, Promise<Reader>>();

  constructor(
    private readonly session: Session,
    private readonly format: Format,
    private readonly uncommitted: UncommittedHistory,
    private readonly backlog: Backlog,
  ) {
    this.revisionLog = new RevisionLog(session.connection);
    this.changeLog = new ChangeLog(
      session.connection,
      format,
      new ReadBudget(session.limits.responseObjects),
      () => backlog.unfiled(),
    );
  }

  async revision(id: string): Promise<Revision | null> {
    const revision = parseRevisionId(id, "The id given to revision");
    return this.backlog.filed(() => this.revisionLog.byId.load(revision));
  }

  async revisions(args: RevisionsArguments): Promise<HistoryPage<Revision>> {
    const actor = storable(args.actor) ?? undefined;
    return this.revisionPage(
      args,
      LAST_POSSIBLE_REVISION,
      (through, limit) => this.revisionLog.page(through, limit, actor),
      () => this.revisionLog.count(actor),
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
    return feedPage(this.session.connection, args.after ?? undefined, this.pageSize(args));
  }

  asOf(asOf: AsOf): Promise<Reader> {
    const key = JSON.stringify([asOf.revision, asOf.time]);
    const reader =
      this.moments.get(key) ??
      this.backlog
        .filed(() => resolveMoment(this.revisionLog, asOf))
        .then((moment) => new PastReader(this.session, this.changeLog, moment));
    this.moments.set(key, reader);
    return reader;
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
    const revision = parseRevisionId(id, "The id given to revertRevision");
    await this.backlog.filed(() => Promise.resolve());
    await revertRevision(this.session, this.format, revision, this.uncommitted.reverted, () =>
      this.backlog.unfiledNow(),
    );
    this.uncommitted.reverted.push(revision);
  }

  private async revisionPage(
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

  private pageSize({ first }: HistoryPageArguments): number {
    return pageWindow({ first }, this.session.limits, "a history connection").size;
  }

  private subjectOf(row: Row, feature: string): string {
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

function momentOf(row: Row): bigint {
  const reader = row instanceof HistoricalRow ? row.reader : undefined;
  return reader instanceof PastReader ? reader.moment : LAST_POSSIBLE_REVISION;
}
