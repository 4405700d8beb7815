import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import { handled } from "../../database/waiting";
import type { RelataError } from "../../errors/errors";
import type { SubjectStatement } from "../storage/revision-log";
import { capturedRevisions, selectCaptured } from "./captured-revision";
import { fallenBehind, type Filer, type FilingRound } from "./filer";
import { NOTHING_UNFILED, UnfiledRevisions } from "./unfiled-revisions";

// A query reads one snapshot, and cannot write. If that snapshot holds another program's write whose revision is not
// filed, `asOf` would take the write for one that had always been there. Filing and trying again is not enough, since
// the next write may already have come. So the few that are left are turned into revisions in memory.

const MAX_TRANSACTIONS = 100;
const MAX_BYTES = 2 ** 20;

const READ = selectCaptured(
  `SELECT * FROM relata.captured_commit LIMIT ${MAX_TRANSACTIONS + 1}`,
  `count(*) OVER () <= ${MAX_TRANSACTIONS} AND sum(bytes) OVER () <= ${MAX_BYTES}`,
);

/** The captured transactions that one operation can see and that have not been filed. */
export class Backlog {
  private known: Promise<UnfiledRevisions> | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly filer: Filer,
    private readonly round: FilingRound,
  ) {}

  /** Call it before reading what is stored: a revision that is filed in between is then seen twice, not never. */
  unfiled(): Promise<UnfiledRevisions> {
    return (this.known ??= this.unfiledNow());
  }

  /** For a mutation that has taken locks since it last asked. */
  async unfiledNow(): Promise<UnfiledRevisions> {
    // Whatever it finds will reach live queries through the feed, once it is filed.
    const statement: SubjectStatement = { text: READ, values: [], subjects: [] };
    const rows = await this.connection.query(asServer(statement));
    if (rows.length === 0) return NOTHING_UNFILED;
    void handled(this.filer.fileAll());
    if (rows.some(([, , , , fits]) => fits !== "t")) throw this.fallBehind();
    return new UnfiledRevisions(capturedRevisions(this.filer.model, this.filer.format, rows));
  }

  /** Gives what `read` finds, once the stored revisions include all that committed before the operation began. */
  async filed<T>(read: () => Promise<T>): Promise<T> {
    if (this.round.hasFiled) return read();
    const [unfiled, result] = [this.unfiled(), handled(read())];
    if (!(await unfiled).isEmpty) throw this.fallBehind();
    return result;
  }

  private fallBehind(): RelataError {
    this.round.isBehind = true;
    return fallenBehind();
  }
}
