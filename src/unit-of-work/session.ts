import type { Claims, Context } from "../api/hooks";
import type { Connection } from "../database/connection";
import type { IdentityMap } from "../loading/identity-map";
import type { ReaderOptions } from "../loading/read-context";
import type { Reader } from "../loading/reader";
import type { Row } from "../loading/row";
import type { Model } from "../model/model";
import { Permissions } from "./access/permissions";
import { Readers } from "./access/readers";
import { keepingKeysSecret } from "./access/secret-keys";
import { beforeFlush } from "./before-flush";
import type { NetChange } from "./changes/net-change";
import { operationChanges } from "./changes/net-changes";
import { SeenChanges } from "./changes/seen-changes";
import type { Editor } from "./edits/editor";
import { flush } from "./flush/flush";
import { hookTools } from "./handles/hook-tools";
import { unitOfWorkHandle } from "./handles/unit-of-work-handle";
import { runAfterChange } from "./hooks/after-change";
import { HookRunner } from "./hooks/hook-runner";
import { State } from "./state/state";
import { Status } from "./state/status";
import { UserCode } from "./state/user-code";
import { ValueRules } from "./state/value-rules";
import type { RetryMemory } from "./store/retry-memory";
import { Store } from "./store/store";
import type { DeletionLog, Work } from "./work";

export type SessionLimits = ReaderOptions["limits"] & { readonly items: number };

interface SessionOptions {
  readonly model: Model;
  readonly connection: Connection;
  /** Absent: the server's own authority. */
  readonly claims: Claims | undefined;
  readonly context: object;
  readonly limits: SessionLimits;
  readonly writable: boolean;
  readonly hasSettings: boolean;
  readonly memory: RetryMemory;
  readonly deletionLog?: DeletionLog;
}

/**
 * The unit of work of one transaction, as the layers above see it. Resolvers make edits, whose before-hooks run at
 * once. `endField` follows each resolver, and `finish` the last payload; history and the commit come after that.
 */
export class Session {
  readonly connection: Connection;
  readonly limits: SessionLimits;
  readonly work: Work;
  /** The caller's. */
  readonly editor: Editor;
  readonly context: Context;
  fieldsEnded = 0;
  /** What the field that ended last has changed, as far as the caller may see it. */
  fieldChanges: () => NetChange[] = () => [];
  private readonly hooks: HookRunner;
  private seenChanges: SeenChanges;

  static async open(options: SessionOptions): Promise<Session> {
    const session = new Session(options);
    const locks = options.memory.startAttempt().map((statement) => options.connection.query(statement));
    await Promise.all([...locks, session.work.permissions.askReadRules()]);
    return session;
  }

  private constructor(options: SessionOptions) {
    const readOnly = options.writable ? undefined : "A query cannot edit. Make this field a mutation.";
    this.connection = options.connection;
    this.limits = options.limits;
    this.work = newWork(options, new ValueRules(() => this.contextOfValueRules()));
    this.hooks = new HookRunner(this.work, (editor) => hookTools(this.work, editor, this.context));
    this.editor = { byCaller: true, depth: 0, readOnly, producer: this.hooks.newQueue().newProducer() };
    const uow = unitOfWorkHandle(this.work, this.editor, () => this.write(false));
    this.context = { ...options.context, uow } as Context;
    this.seenChanges = new SeenChanges(this.work);
  }

  /** Writes what the field's resolver did, so that its payload can be read. */
  async endField(last: boolean): Promise<void> {
    this.fieldsEnded++;
    await this.editor.producer.callsEnded();
    await this.write(last);
    this.fieldChanges = await this.seenChanges.end();
    this.seenChanges = new SeenChanges(this.work);
    this.work.state.reverting = false;
  }

  /** Ends the operation's edits, and gives the net changes for history. */
  async finish(): Promise<NetChange[]> {
    await this.editor.producer.callsEnded();
    await this.write(true);
    await runAfterChange(this.work, this.hooks, this.editor);
    return operationChanges(this.work);
  }

  close(): void {
    this.work.status.end();
    this.work.userCode.retireObjects();
  }

  get rows(): IdentityMap {
    return this.work.state.rows;
  }

  /** Reads what is stored, as the caller sees it. Nothing that it remembers outlasts a flush. */
  get reader(): Reader {
    return this.work.readers.for(true);
  }

  /** What is to run after the commit. */
  get effects(): readonly (() => unknown)[] {
    return this.work.userCode.effects;
  }

  async canRead(row: Row): Promise<boolean> {
    return (await this.work.permissions.filterReadable([row])).length > 0;
  }

  private contextOfValueRules(): Context {
    const readOnly = "A default or onUpdate rule gives a value, and cannot edit. Use a hook.";
    return hookTools(this.work, { ...this.editor, byCaller: false, readOnly }, this.context).context;
  }

  /** At the end of a field, and whenever its resolver asks. */
  private async write(last: boolean): Promise<void> {
    await this.runHooksAndDecideOrphans(last);
    await this.flush(last);
  }

  /** The two halves of a write are open to a revert, which looks at its rows between and after them. */
  async runHooksAndDecideOrphans(last: boolean): Promise<void> {
    this.work.status.assertRunning();
    await beforeFlush(this.work, this.hooks, { ...this.editor, byCaller: false }, last);
  }

  flush(last: boolean): Promise<void> {
    return keepingKeysSecret(this.work, () => flush(this.work, last, () => this.seenChanges.beforeFlush()));
  }
}

function newWork(
  { model, connection, claims, limits, writable, memory, hasSettings, deletionLog }: SessionOptions,
  valueRules: ValueRules,
): Work {
  const state = new State();
  const store = new Store(connection, state, memory, limits.items);
  const permissions = new Permissions(model, connection, claims, state);
  return {
    model,
    state,
    store,
    permissions,
    readers: new Readers(store, permissions, limits, writable),
    userCode: new UserCode(state.rows, permissions.restricted),
    valueRules,
    status: new Status(limits.items, connection.memory),
    hasSettings,
    deletionLog,
  };
}
