import { RelataError } from "../../errors/errors";
import type { Reader } from "../../loading/reader";
import type { Row } from "../../loading/row";
import type {
  AsOf,
  Change,
  FeedPage,
  HistoryPage,
  HistoryPageArguments,
  Revision,
  RevisionsArguments,
} from "../history-reader";
import { locationsOf } from "../pages/change-pages";
import { PastReader } from "../past/past-reader";
import { parseRevisionFilter } from "../revision-arguments";
import { missingRevision, parseRevisionId } from "../revision-ids";
import { momentOf, SessionHistory } from "../session-history";
import { LAST_POSSIBLE_REVISION } from "../storage/change-log";
import { storable } from "../storage/record";
import { ALL_ROW_ROLES } from "../storage/subjects";
import { HistorySight } from "./history-sight";
import { readableChangePage } from "./readable-changes";
import { readableFeedPage } from "./readable-feed";
import { RowRevisions } from "./row-revisions";
import { type Selection, VisibleRevisions } from "./visible-revisions";

/** Judging a deleted row reads the past of its relations, which no response holds. */
const JUDGING_ALLOWANCE = 4;

/** History for a caller for whom `auth.history` gives `"readable"`: what they may read, and their own undo. */
export class ReadableHistory extends SessionHistory {
  private readonly sight = this.newSight();
  private readonly visible = new VisibleRevisions(this.sight, this.session.work.model);

  private readonly ofRows = new RowRevisions(this.sight.log, this.revisionLog, this.visible);
  private prunedThrough: Promise<bigint> | undefined;

  constructor(
    private readonly actor: string | undefined,
    ...parts: ConstructorParameters<typeof SessionHistory>
  ) {
    super(...parts);
  }

  override async revision(id: string): Promise<Revision | null> {
    const revision = await super.revision(id);
    return revision && ((await this.visible.among([revision])).at(0) ?? null);
  }

  override async revisions(args: RevisionsArguments): Promise<HistoryPage<Revision>> {
    const { filter, entity } = parseRevisionFilter(args, this.session.work.model, this.format.registry);
    return this.pageOfIds(args, LAST_POSSIBLE_REVISION, (through, count) =>
      this.visible.newest(through, count, filter, entity),
    );
  }

  override async historyOf(row: Row, args: HistoryPageArguments): Promise<HistoryPage<Revision>> {
    const { holders } = this.sight;
    const subject = this.subjectOf(row, "_history");
    const moment = momentOf(row);
    const find = async (through: bigint, count: number): Promise<bigint[]> => {
      if (holders.isNew(subject)) return [];
      const [start, horizon] = await Promise.all([
        holders.startOf(row.entity, subject, moment),
        this.horizon(),
      ]);
      const after = start > horizon ? start - 1n : horizon;
      return this.ofRows.newest({ entity: row.entity, subject, after, through }, count);
    };
    return this.pageOfIds(args, moment, find, row);
  }

  override async changesOf(revision: Revision, args: HistoryPageArguments): Promise<HistoryPage<Change>> {
    const { log } = this.sight;
    const id = BigInt(revision.id);
    const subject = revision.about && this.subjectOf(revision.about, "_history");
    const locations = subject ? await log.locate(subject, ALL_ROW_ROLES, id - 1n, id) : locationsOf(revision);
    const select: Selection = (block) =>
      subject ? log.about(block, subject, ALL_ROW_ROLES) : log.open(block).changes;
    return readableChangePage(
      this.sight,
      { id, locations },
      select,
      this.pageSize(args),
      args.after ?? undefined,
    );
  }

  override async feed(args: HistoryPageArguments): Promise<FeedPage> {
    return readableFeedPage(
      this.session.connection,
      this.cursors,
      this.visible,
      args.after ?? undefined,
      this.pageSize(args),
    );
  }

  override async revert(id: string): Promise<void> {
    const revision = await this.requireVisible(
      parseRevisionId(id, "The id given to revertRevision"),
      "reverted",
    );
    if (!this.actor || revision.actor !== storable(this.actor)) {
      throw new RelataError(
        "FORBIDDEN",
        `You may revert only your own revisions, and revision ${revision.id} is not one.`,
      );
    }
    // A judge of its own: what was read before the revert took its locks may be stale.
    await this.undo(BigInt(revision.id), (changes) => this.newSight().shown(changes));
  }

  protected override async readerAt(asOf: AsOf): Promise<Reader> {
    const moment = await this.resolve(asOf);
    if (asOf.revision != null && moment > 0n) await this.requireVisible(moment, "read with asOf");
    return new PastReader(this.session, this.changeLog, moment, (row) => this.sight.ofPastRow(row, moment));
  }

  private async requireVisible(id: bigint, purpose: string): Promise<Revision> {
    const revision = await this.revision(String(id));
    if (revision) return revision;
    throw await missingRevision(this.revisionLog, id, purpose);
  }

  /** `find` gives the ids of visible revisions, newest first. */
  private pageOfIds(
    args: HistoryPageArguments,
    newest: bigint,
    find: (through: bigint, count: number) => Promise<bigint[]>,
    about?: Row,
  ): Promise<HistoryPage<Revision>> {
    const read = async (through: bigint, count: number): Promise<Revision[]> => {
      const ids = (await find(through, count)).slice(0, count);
      const revisions = await Promise.all(ids.map((id) => this.revisionLog.byId.load(id)));
      return revisions.flatMap((revision) => (revision ? { ...revision, about } : []));
    };
    return this.revisionPage(args, newest, read, async () => (await find(newest, Infinity)).length);
  }

  private horizon(): Promise<bigint> {
    return (this.prunedThrough ??= this.revisionLog.horizon().then(({ revision }) => revision));
  }

  private newSight(): HistorySight {
    return new HistorySight(
      this.session,
      this.newLog(this.session.limits.responseObjects * JUDGING_ALLOWANCE),
    );
  }
}
