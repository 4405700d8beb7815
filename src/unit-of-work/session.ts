import type { Claims, Context, HookTools } from "../api/hooks";
import type { UnitOfWork } from "../api/unit-of-work";
import type { Connection } from "../database/connection";
import { RelataError } from "../errors/errors";
import { IdentityMap } from "../loading/identity-map";
import { LiveReader } from "../loading/live-reader";
import type { Reader } from "../loading/reader";
import type { Row } from "../loading/row";
import type { Model } from "../model/model";
import type { Visibility } from "../sql/visibility";
import { runAfterChange } from "./changes/after-change";
import { Journal, START } from "./changes/journal";
import { netChanges } from "./changes/net-changes";
import { isSeen, seenKeys } from "./changes/seen-changes";
import { Tallies } from "./changes/tallies";
import { editQueue } from "./edits/run-edits";
import type { Scope } from "./edits/scope";
import { UnderWay } from "./edits/under-way";
import { flush } from "./flush/flush";
import { refresh } from "./flush/stale-rows";
import { assignedValues } from "./handles/assignments";
import { HookAssignments } from "./handles/hook-assignments";
import { retireObjects } from "./handles/known-row";
import { unitOfWorkHandle } from "./handles/unit-of-work-handle";
import type { NetChange } from "./net-change";
import { ListEdits } from "./order/list-edits";
import { Permissions } from "./permissions";
import type { RetryMemory } from "./retry-memory";
import { settle } from "./settle";
import { ContestedRows } from "./store/contested-rows";
import { PendingRows } from "./store/pending-rows";
import { ReleasedKeys } from "./store/released-keys";
import { StoredRows } from "./store/stored-rows";
import { WholeCollections } from "./store/whole-collections";
import { assertRunning, type Work, type WorkLimits } from "./work";

export interface SessionOptions {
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
  private readers: { readonly since: readonly unknown[]; caller?: Reader; server?: Reader } = { since: [] };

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
      whole: new WholeCollections(),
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
      readerFor: (byCaller) => this.readerFor(byCaller),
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
    return this.readerFor(true);
  }

  /** Writes what the field's resolver did, so that its payload can be read. The last field decides orphans. */
  async endField(last: boolean): Promise<void> {
    const { work } = this;
    const start = work.journal.flushed;
    this.fieldsEnded++;
    await this.settle(last);
    const concerned = work.permissions.restricted ? this.rowsInJournal() : undefined;
    const seenBefore = concerned && (await seenKeys(work, concerned));
    await this.flush(last);
    const seenAfter = concerned && (await seenKeys(work, concerned));
    const end = work.journal.flushed;
    this.lastField = () => {
      const changes = netChanges(work.journal.between(start, end));
      return seenBefore && seenAfter
        ? changes.filter((change) => isSeen(change, seenBefore, seenAfter))
        : changes;
    };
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
    if ([...work.exposed].some(([row, { readOnly }]) => readOnly && assignedValues(row).size > 0)) {
      throw new TypeError(
        "afterChange assigned to a row. It sees the final state, and may veto but not edit.",
      );
    }
    if (!model.entities.some(({ history }) => history)) return [];
    // A later field may have renumbered, or a trigger changed, a row that an earlier one wrote.
    await refresh(
      work,
      work.journal.rows.map(({ row }) => row),
    );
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

  private rowsInJournal(): Row[] {
    const { rows, links } = this.work.journal.between(this.work.journal.flushed);
    return [
      ...new Set([...rows.map(({ row }) => row), ...links.flatMap(({ link }) => [link.owner, link.item])]),
    ];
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

  /** What was read before a lock was taken, or before a flush, may no longer hold. */
  private readerFor(byCaller: boolean): Reader {
    const { connection, rows, limits, journal, stored, permissions, releasedKeys, whole } = this.work;
    const { since } = this.readers;
    if (since[0] !== journal.flushed || since[1] !== stored.lastLock)
      this.readers = { since: [journal.flushed, stored.lastLock] };
    const make = (visibility: Visibility): Reader =>
      new LiveReader({ connection, rows, visibility, limits, held: whole });
    if (!byCaller) return (this.readers.server ??= make(releasedKeys));
    return (this.readers.caller ??= make({
      readable: (entity) => permissions.readable(entity),
      released: (key) => releasedKeys.released(key),
    }));
  }
}
