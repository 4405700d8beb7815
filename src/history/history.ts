import type { Connection } from "../database/connection";
import type { Database } from "../database/database";
import { migrateRelataSchema } from "../database/migrations/migrate";
import type { Model } from "../model/model";
import type { NetChange } from "../unit-of-work/net-change";
import type { Session } from "../unit-of-work/session";
import type { HistoryReader } from "./history-reader";
import { recordRevision, type RevisionFacts } from "./record";
import { SessionHistory } from "./session-history";
import type { Format } from "./storage/change-log";
import { openRegistry } from "./storage/registry";
import { Subjects } from "./storage/subjects";

/** The revisions that one transaction has undone so far. */
interface Undone {
  readonly session: Session;
  readonly ids: bigint[];
}

/** A server's way into the `relata` schema. */
export class History {
  private readonly undone = new WeakMap<Connection, Undone>();

  private constructor(private readonly format: Format) {}

  static async open(database: Database, model: Model): Promise<History> {
    await migrateRelataSchema(database);
    const registry = await openRegistry(database, model);
    return new History({ registry, subjects: new Subjects(registry) });
  }

  /**
   * Gives the new revision's id, or `undefined` when nothing with history changed. The statement is sent
   * before this returns, so it can be left unawaited to travel with the commit.
   */
  record(
    connection: Connection,
    changes: readonly NetChange[],
    facts: Omit<RevisionFacts, "reverts">,
  ): Promise<string | undefined> {
    const undone = this.undone.get(connection);
    const onlyReverted = undone && undone.ids.length > 0 && undone.ids.length === undone.session.fieldsEnded;
    const reverts = onlyReverted ? undone.ids : undefined;
    return recordRevision(connection, this.format, changes, { ...facts, reverts });
  }

  /** It caches what it reads, so each mutation field needs a new one. */
  reader(session: Session): HistoryReader {
    const undone = this.undone.get(session.connection) ?? { session, ids: [] };
    this.undone.set(session.connection, undone);
    return new SessionHistory(session, this.format, undone.ids);
  }
}
