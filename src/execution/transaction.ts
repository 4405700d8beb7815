/*
 * Joins a database transaction to a unit of work. The database may run the work several times, so each attempt
 * gets a new session, and only the `afterCommit` effects of the one that committed are run.
 */
import type { Connection, Statement } from "../database/connection";
import { EVERY_COMMIT, type OperationOptions, type ReadAfter } from "../database/database";
import { handled } from "../database/waiting";
import { fallenBehind, type FilingRound } from "../history/capture/filer";
import { joinedWeight } from "../memory/weights";
import { observeEffect } from "../telemetry/unit-of-work";
import { markFollowed } from "../unit-of-work/changes/followed";
import type { NetChange } from "../unit-of-work/changes/net-change";
import { Session } from "../unit-of-work/session";
import { RetryMemory } from "../unit-of-work/store/retry-memory";
import type { Caller, MeteredCaller } from "./caller";
import { loggable } from "./errors/loggable";
import { atMost } from "./in-flight";
import type { Runtime } from "./runtime";

/** What the work of one attempt at a write is given. */
export interface WriteTransaction {
  readonly connection: Connection;
  openSession(): Promise<Session>;
  /** Finishes the session and sends its revision. Left unawaited, that statement travels with the COMMIT. */
  finish(session: Session): Promise<{ revision: Promise<string | undefined> | undefined }>;
}

interface WriteOptions {
  readonly operationName: string | undefined;
  readonly dryRun?: boolean;
}

/** How long a response waits for `afterCommit` effects. Slower ones finish behind it. */
const EFFECTS_WAIT_MS = 1_000;

/** Runs `work` on one snapshot: of a replica, if one has caught up with `after`. */
export function read<T>(
  runtime: Runtime,
  caller: MeteredCaller,
  after: ReadAfter | undefined,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return withFiled(runtime, (round) =>
    readOnce(runtime, caller, round?.hasFiled ? EVERY_COMMIT : after, round, work),
  );
}

async function readOnce<T>(
  runtime: Runtime,
  caller: MeteredCaller,
  after: ReadAfter | undefined,
  round: FilingRound | undefined,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const options = { ...(await optionsFor(runtime, caller)), after };
  const sessions = new Sessions(runtime, caller, false, round);
  try {
    return await runtime.database.read(options, async (connection) =>
      work(await sessions.open(observed(connection, caller))),
    );
  } finally {
    sessions.close();
  }
}

function observed(connection: Connection, { onStatement }: Caller): Connection {
  if (!onStatement) return connection;
  const noted = (statement: Statement): Statement => {
    onStatement(statement);
    return statement;
  };
  return {
    charset: connection.charset,
    memory: connection.memory,
    query: (statement) => connection.query(noted(statement)),
    queryDescribed: (statement) => connection.queryDescribed(noted(statement)),
  };
}

/** Runs `work` in a transaction, again after a lost race, and then the effects of the attempt that committed. */
export function write<T>(
  runtime: Runtime,
  caller: MeteredCaller,
  options: WriteOptions,
  work: (transaction: WriteTransaction) => Promise<T>,
): Promise<{ result: T; readAfter?: string }> {
  return withFiled(runtime, (round) => writeOnce(runtime, caller, options, round, work));
}

async function writeOnce<T>(
  runtime: Runtime,
  caller: MeteredCaller,
  { operationName, dryRun = false }: WriteOptions,
  round: FilingRound | undefined,
  work: (transaction: WriteTransaction) => Promise<T>,
): Promise<{ result: T; readAfter?: string }> {
  const { actor } = caller;
  const sessions = new Sessions(runtime, caller, true, round);
  let effects: readonly (() => unknown)[] = [];

  function transactionOn(connection: Connection): WriteTransaction {
    effects = [];
    return {
      connection,
      openSession: () => sessions.open(connection),
      async finish(session) {
        const seen = await session.finish();
        if (round?.isBehind) throw fallenBehind();
        if (dryRun) return { revision: undefined };
        effects = [...session.effects];
        if (!runtime.history) return { revision: undefined };
        const { changes, ...coverage } = await runtime.history.ownWrites.complete(session, seen);
        caller.memory.take(recordWeight(changes));
        const revision = runtime.history.record(
          connection,
          markFollowed(changes, session.work),
          { actor, operationName },
          coverage,
        );

        // Its failure fails the transaction, and is reported from there.
        return { revision: handled(revision) };
      },
    };
  }

  const options = { ...(await optionsFor(runtime, caller)), dryRun, setUp: runtime.history?.ownWrites.setUp };
  const outcome = await runtime.database
    .write(options, (connection) =>
      work(transactionOn(runtime.history?.ownWrites.noticingUsersSql(connection) ?? connection)),
    )
    .finally(() => {
      sessions.close();
    });
  if (effects.length > 0) {
    await atMost(EFFECTS_WAIT_MS, runtime.inFlight.track(runEffects(runtime, caller, effects)));
  }
  return outcome;
}

/** Runs `operation` again if it turns out to need history that capture has only staged so far. */
function withFiled<T>({ history }: Runtime, operation: (round?: FilingRound) => Promise<T>): Promise<T> {
  return history ? history.filer.withFiled(operation) : operation();
}

async function optionsFor(
  { limits, settingsFor }: Runtime,
  { claims, signal, stats, memory }: MeteredCaller,
): Promise<OperationOptions> {
  const settings = claims && settingsFor && (await settingsFor(claims));
  return { signal, stats, memory, settings, timeoutMs: limits.timeoutMs };
}

/** A revision holds the text of every value that changed. */
function recordWeight(changes: readonly NetChange[]): number {
  let weight = 0;
  for (const { before, after } of changes) {
    if (before) weight += joinedWeight(before.values());
    if (after) weight += joinedWeight(after.values());
  }
  return weight;
}

async function runEffects(
  { log }: Runtime,
  { requestId }: Caller,
  effects: readonly (() => unknown)[],
): Promise<void> {
  for (const effect of effects) {
    try {
      await observeEffect(effect);
    } catch (error) {
      log.error({ requestId, error: loggable(error) }, "afterCommit effect failed");
    }
  }
}

/** The sessions of one operation's attempts. They are closed from outside, since a hook may never return. */
class Sessions {
  private readonly memory = new RetryMemory();
  private current: Session | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly caller: Caller,
    private readonly writable: boolean,
    private readonly round: FilingRound | undefined,
  ) {}

  async open(connection: Connection): Promise<Session> {
    this.close();
    const { model, limits } = this.runtime;
    const { claims, requestId, entries } = this.caller;
    const context = { ...entries, claims: claims ?? {}, requestId };
    const { writable, memory } = this;
    const deletionLog = this.runtime.history?.deletionLog(connection);
    this.current = await Session.open({
      model,
      connection,
      claims,
      context,
      limits,
      writable,
      hasSettings: claims !== undefined && this.runtime.settingsFor !== undefined,
      memory,
      deletionLog,
    });
    if (this.round) this.runtime.history?.join(this.current, this.round);
    return this.current;
  }

  close(): void {
    this.current?.close();
    this.current = undefined;
  }
}
