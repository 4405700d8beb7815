/*
 * Round trips are most of a small operation's time. So BEGIN leaves with the first statement, no statement
 * waits for the one before it, and COMMIT follows the last without waiting either. That is safe because the
 * first failure is kept here, and fails every later statement and the commit.
 */
import { DatabaseError } from "pg";
import type { MemoryShare } from "../../memory/budget";
import { joinedWeight } from "../../memory/weights";
import { observeStatement } from "../../telemetry/database";
import type { Charset } from "../charset";
import type { Connection, DescribedRows, RawRow, Statement } from "../connection";
import { isLockTimeout, isOutage, isRace, outage, unavailable } from "../failures";
import { StatementError } from "../statement-error";
import { GRACE_MS, handled, succeedsWithin } from "../waiting";
import type { Command, CommandResult } from "../wire/batch";
import { toParameter } from "../wire/parameters";
import type { PipelinedClient } from "../wire/pipelined-client";
import type { BeginScript } from "./begin";
import { type CallerSettings, refusedSettings, SettingsKeeper } from "./caller-settings";

export interface Stats {
  /** Not counting those that begin and end a transaction. */
  statements: number;
  retries: number;
}

interface TransactionMode {
  readonly begin: BeginScript;
  readonly charset: Charset;
  readonly writable: boolean;
  readonly memory: MemoryShare;
  readonly settings: CallerSettings | undefined;
}

/** Writing so many rows takes far longer than a write to the socket. */
const MANY_ROWS = 100;

/** One transaction on a leased client, which it gives back when it ends. */
export class Transaction implements Connection {
  /** The first thing that went wrong. Every later statement fails with it. */
  failure: Error | undefined;
  /** Whether that failure says nothing about the work itself, so that another attempt may well succeed. */
  isWorthRetrying = false;
  /** False on a connection that had died while it lay in the pool. */
  wasAnswered = false;
  commitSent = false;
  readonly charset: Charset;
  readonly memory: MemoryShare;
  private readonly settings: SettingsKeeper | undefined;
  /** Of the prepared statements, when the transaction began. */
  private readonly generation: string;
  private begun = false;
  private ended = false;

  constructor(
    readonly client: PipelinedClient,
    private readonly mode: TransactionMode,
    private readonly stats: Stats | undefined,
  ) {
    this.charset = mode.charset;
    this.memory = mode.memory;
    this.settings = mode.settings && new SettingsKeeper(mode.settings);
    client.meter.chargeTo(this.memory);
    this.generation = client.naming.generation;
  }

  query(statement: Statement): Promise<RawRow[]> {
    return this.run(statement, statement.plannedAnew ? "unnamed" : "prepared", ({ rows }) => rows);
  }

  queryDescribed(statement: Statement): Promise<DescribedRows> {
    return this.run(statement, "unnamed", (result) => result);
  }

  private run<T>(
    statement: Statement,
    kind: Command["kind"],
    read: (result: CommandResult) => T,
  ): Promise<T> {
    if (this.ended) {
      return handled(
        Promise.reject(new Error("The operation has ended, and its connection cannot be used.")),
      );
    }
    if (this.failure) return handled(Promise.reject(this.failure));
    if (!this.begun) this.begin();
    this.applySettings(statement);
    if (this.stats) this.stats.statements++;
    const isScript = statement.values.length === 0 && statement.text.includes(";");
    const result = this.send(statement, isScript ? "script" : kind, read);
    // PostgreSQL can work on it while this process prepares the next statement, the response and the revision.
    if (writesManyRows(statement)) this.client.flush();
    return result;
  }

  /**
   * Follows the statements that are still under way without waiting for them: if one of them fails, the server
   * skips the COMMIT or answers it with ROLLBACK. With `positionQuery`, gives what that selects afterwards.
   */
  async commit(positionQuery?: string): Promise<string | undefined> {
    this.endStatements();
    if (!this.begun) {
      this.client.release();
      return undefined;
    }
    if (this.client.lost) {
      this.failure = outage(this.client.lost);
      throw this.failure;
    }

    this.commitSent = true;
    this.memory.settle();
    const committed = this.send({ text: "COMMIT", values: [] }, "unnamed", ({ tag }) => tag === "COMMIT");
    // Whatever becomes of this one, the commit stands.
    const position = positionQuery
      ? this.client.run(positionQuery, "unnamed").catch(() => this.client.retire())
      : undefined;
    if (!(await committed)) {
      throw this.failure ?? new Error("PostgreSQL answered the COMMIT with a rollback.");
    }
    const answer = position && (await position);
    this.client.release();
    return answer?.rows[0][0] ?? undefined;
  }

  /** Fails as a commit would, on a deferred constraint or on a statement that is still under way. */
  async checkDeferred(): Promise<void> {
    this.endStatements();
    if (this.begun) {
      await this.send({ text: "SET CONSTRAINTS ALL IMMEDIATE", values: [] }, "unnamed", () => 0);
    }
  }

  /** Ends the transaction and stores nothing. Gives false if the server did not confirm it. */
  async rollBack(): Promise<boolean> {
    this.end();
    let confirmed = true;
    if (this.begun) {
      // PostgreSQL's statistics count a ROLLBACK as a failure, and a read that went well is none.
      const answer = this.client.run(this.mode.writable ? "ROLLBACK" : "COMMIT");
      this.client.flush();
      confirmed = await succeedsWithin(GRACE_MS, answer);
      if (!confirmed) this.client.retire();
    }
    this.client.release();
    return confirmed;
  }

  /** Like `rollBack`, but cancels a statement that is running instead of waiting for it. */
  abandon(): void {
    if (!this.client.isBusy) {
      void this.rollBack();
      return;
    }
    this.end();
    this.client.release();
  }

  private begin(): void {
    this.begun = true;
    const { text, onRows } = this.mode.begin;
    void this.send({ text, values: [] }, "script", ({ rows }) => {
      this.wasAnswered = true;
      onRows?.(rows);
    });
  }

  private applySettings(next?: Statement): void {
    for (const statement of this.settings?.before(next) ?? []) void this.send(statement, "prepared", () => 0);
  }

  private endStatements(): void {
    if (this.begun) this.applySettings();
    this.end();
    if (this.failure) throw this.failure;
  }

  private end(): void {
    this.ended = true;
    this.client.meter.stopCharging();
  }

  private send<T>(
    statement: Statement,
    kind: Command["kind"],
    read: (answer: CommandResult) => T,
  ): Promise<T> {
    if (this.failure) return handled(Promise.reject(this.failure));
    const weight = joinedWeight(statement.values);
    let values: Command["values"];
    try {
      if (weight > 0) this.memory.take(weight);
      values = statement.values.map(toParameter);
    } catch (error) {
      this.failure = error as Error;
      return handled(Promise.reject(this.failure));
    }
    const result: Promise<T> = new Promise((resolve, reject) => {
      this.client.send({
        text: statement.text,
        values,
        kind,
        resolve: (answer) => {
          this.memory.giveBack(weight);
          resolve(read(answer));
        },
        reject: (error) => {
          void handled(result);
          this.failure ??= this.interpret(error, statement);
          reject(this.failure);
        },
      });
    });
    observeStatement(statement, this.client.address, result);
    return result;
  }

  private interpret(error: Error, statement: Statement): Error {
    if (!(error instanceof DatabaseError) || isOutage(error)) return outage(error);
    if (error.code === "57014") return unavailable("The database cancelled a statement", error);
    if (isLockTimeout(error)) {
      return unavailable(
        "The operation waited for a lock for longer than the database's lock_timeout",
        error,
      );
    }
    if (error.code === "25006" && this.mode.writable) {
      // After a failover, a new connection may reach the new primary.
      this.client.retire();
      return unavailable("The database does not accept writes at the moment", error);
    }
    this.isWorthRetrying =
      isRace(error) ||
      this.client.naming.recoverFrom(error, this.generation) ||
      statement.lostRace?.(error) === true;
    return refusedSettings(statement, error) ?? new StatementError(error, statement);
  }
}

/** The values of several rows are one list for each column. */
function writesManyRows({ about, values: [first] }: Statement): boolean {
  return about !== undefined && about.action !== "read" && Array.isArray(first) && first.length >= MANY_ROWS;
}
