import type { Claims, Context, HookTools } from "../api/hooks";
import type { UnitOfWork } from "../api/unit-of-work";
import type { Connection } from "../database/connection";
import { RelataError } from "../errors/errors";
import { IdentityMap } from "../loading/identity-map";
import type { Reader } from "../loading/reader";
import type { Row } from "../loading/row";
import type { Model } from "../model/model";
import { runAfterChange } from "./hooks/after-change";
import { Journal, START } from "./state/journal";
import { netChanges } from "./changes/net-changes";
import { watchSeen } from "./changes/seen-changes";
import { Tallies } from "./state/collection-diffs";
import { editQueue } from "./hooks/run-edits";
import type { Scope } from "./edits/editor";
import { UnderWay } from "./state/changes-in-progress";
import { flush } from "./flush/flush";
import { refresh } from "./flush/stale-rows";
import { HookAssignments } from "./state/user-code";
import { retireObjects } from "./handles/known-row";
import { unitOfWorkHandle } from "./handles/unit-of-work-handle";
import type { NetChange } from "./changes/net-change";
import { ListEdits } from "./state/list-edits";
import { Permissions } from "./access/permissions";
import type { RetryMemory } from "./store/retry-memory";
import { settle } from "./before-flush";
import { ContestedRows } from "./state/optimistic-inserts";
import { PendingRows } from "./state/pending-rows";
import { Readers } from "./access/readers";
import { ReleasedKeys } from "./state/released-keys";
import { StoredRows } from "./store/store";
import { WholeCollections } from "./state/loaded-collections";
import { assertRunning, type Work, type WorkLimits } from "./work";

interface SessionOptions {
  readonly model: Model;
  readonly connection: Connection;
  /** Absent: the server's own authority. */
  readonly claims: Claims | undefined;
  readonly context: object;
  readonly limits: WorkLimits;
  readonly writable: boolean;
  readonly memory: RetryMemory;
}

/** One attempt at an operation, as the layers above see it. */
export class Session {
  readonly model: Model;
  readonly connection: Connection;
  readonly limits: WorkLimits;
  readonly rows = new IdentityMap();
  readonly effects: (() => unknown)[] = [];
  readonly work: Work;
  /** The caller's. */
  readonly scope: Scope;
  readonly uow: UnitOfWork;
  readonly context: Context;
  fieldsEnded = 0;
  private lastField: () => NetChange[] = () => [];
  private readonly readers = new Readers();

  static async open(options: SessionOptions): Promise<Session> {
    const session = new Session(options);
    const locks = options.memory.startAttempt().map((statement) => options.connection.query(statement));
    await Promise.all([...locks, session.work.permissions.askReadRules()]);
    return session;
  }

  private constructor({ model, connection, claims, context, limits, writable, memory }: SessionOptions) {
    const { rows, effects } = this;
    const journal = new Journal();
    const releasedKeys = new ReleasedKeys();
    this.model = model;
    this.connection = connection;
    this.limits = limits;
    this.work = {
      model,
      connection,
      limits,
      memory,
      rows,
      effects,
      journal,
      releasedKeys,
      stored: new StoredRows(connection, rows, memory, limits.items),
      pending: new PendingRows(rows),
      whole: new WholeCollections(rows),
      lists: new ListEdits(),
      tallies: { operation: new Tallies(journal, START), unflushed: new Tallies(journal, START) },
      permissions: new Permissions(model, connection, claims, releasedKeys),
      candidates: new Set(),
      contested: new ContestedRows(),
      exposed: new Map(),
      editors: new Map(),
      hookAssignments: new HookAssignments(),
      underWay: new UnderWay(),
      toolsFor: (scope) => this.toolsFor(scope),
      readerFor: (byCaller) => this.readers.for(this.work, byCaller),
      subject: undefined,
      items: 0,
      failure: undefined,
      ended: false,
    };
    const readOnly = writable ? undefined : "A query cannot edit. Make this field a mutation.";
    this.scope = { byCaller: true, depth: 0, readOnly, turn: editQueue(this.work).turn() };
    this.uow = unitOfWorkHandle(this.work, this.scope);
    this.context = { ...context, uow: this.uow } as Context;
  }

  /** Reads what is stored, as the caller sees it. Nothing that it remembers outlasts a flush. */
  get reader(): Reader {
    return this.work.readerFor(true);
  }

  /** Writes what the field's resolver did, so that its payload can be read. The last field decides orphans. */
  async endField(last: boolean): Promise<void> {
    const { work } = this;
    const start = work.journal.flushed;
    this.fieldsEnded++;
    await this.settle(last);
    const filterAfterFlush = work.permissions.restricted ? await watchSeen(work) : undefined;
    await this.flush(last);
    const isSeen = filterAfterFlush && (await filterAfterFlush());
    const end = work.journal.flushed;
    this.lastField = () => netChanges(work.journal.between(start, end)).filter(isSeen ?? (() => true));
  }

  /** What the field that ended last has changed, as far as the caller may see it. */
  fieldChanges(): NetChange[] {
    return this.lastField();
  }

  async canRead(row: Row): Promise<boolean> {
    return (await this.work.permissions.filterReadable([row])).length > 0;
  }

  /** Ends the operation's edits. Gives its net changes, unless no entity keeps history. */
  async finish(): Promise<NetChange[]> {
    const { work, model } = this;
    await this.settle(true);
    await this.flush(true);
    await runAfterChange(work, this.scope);
    if (!model.entities.some(({ history }) => history)) return [];
    // A later field may have renumbered, or a trigger changed, a row that an earlier one wrote.
    const touched = work.journal.rows.map(({ row }) => row);
    await refresh(work, touched);
    return netChanges(work.journal);
  }

  close(): void {
    this.work.ended = true;
    retireObjects(this.work);
  }

  private async settle(last: boolean): Promise<void> {
    const { work, scope } = this;
    await scope.turn.settled();
    assertRunning(work);
    const idle =
      work.pending.isEmpty && work.pending.released.size + work.candidates.size + work.exposed.size === 0;
    if (!idle) await settle(work, { ...scope, byCaller: false }, last);
    if (last) work.candidates.clear();
  }

  private async flush(last: boolean): Promise<void> {
    const { work } = this;
    if (work.journal.rows.length === work.journal.flushed.rows) return;
    try {
      await flush(work, last);
    } catch (error) {
      work.failure ??= { error };
      throw error;
    }
  }

  private toolsFor(scope: Scope): HookTools {
    const uow = unitOfWorkHandle(this.work, scope);
    const veto = (message: string): never => {
      const error = new RelataError("VETOED", message);
      this.work.failure ??= { error };
      throw error;
    };
    return { uow, context: { ...this.context, uow }, veto };
  }
}
