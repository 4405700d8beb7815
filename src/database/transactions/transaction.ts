import { DatabaseError } from "pg";
import { prepareValue } from "pg/lib/utils";
import type { Answer, Command } from "../wire/batch";
import type { Connection, RawRow, Statement } from "../connection";
import { isOutage, isRace, outage, unavailable } from "../failures";
import type { Line } from "../wire/pipelined-client";
import { StatementError } from "../statement-error";
import { GRACE_MS, handled, succeedsWithin } from "../waiting";

export interface Stats {
  /** Not counting those that begin and end a transaction. */
  statements: number;
  retries: number;
}

interface TransactionMode {
  /** The script that opens the transaction. */
  readonly begin: string;
  readonly writable: boolean;
}

/** One transaction on a leased line, which it gives back when it ends. */
export class Transaction implements Connection {
  /** The first thing that went wrong. Every later statement fails with it. */
  failure: Error | undefined;
  /** Whether that failure says nothing about the work itself, so that another attempt may well succeed. */
  isWorthRetrying = false;
  /** False on a connection that had died while it lay in the pool. */
  wasAnswered = false;
  commitSent = false;
  private begun = false;
  private ended = false;

  constructor(
    readonly line: Line,
    private readonly mode: TransactionMode,
    private readonly stats: Stats | undefined,
  ) {}

  query(statement: Statement): Promise<RawRow[]> {
    if (this.ended) {
      return handled(
        Promise.reject(new Error("The operation has ended, and its connection cannot be used.")),
      );
    }
    if (this.failure) return handled(Promise.reject(this.failure));
    if (!this.begun) {
      this.begun = true;
      void this.send({ text: this.mode.begin, values: [] }, "script", () => (this.wasAnswered = true));
    }
    if (this.stats) this.stats.statements++;
    const isScript = statement.values.length === 0 && statement.text.includes(";");
    return this.send(statement, isScript ? "script" : "prepared", ({ rows }) => rows);
  }

  /**
   * Follows the statements that are still under way without waiting for them: if one of them fails, the server
   * skips the COMMIT or answers it with ROLLBACK. With `positionQuery`, gives what that selects afterwards.
   */
  async commit(positionQuery?: string): Promise<string | undefined> {
    this.seal();
    if (!this.begun) {
      this.line.release();
      return undefined;
    }
    if (this.line.lost) throw (this.failure = outage(this.line.lost));

    this.commitSent = true;
    const committed = this.send({ text: "COMMIT", values: [] }, "unnamed", ({ tag }) => tag === "COMMIT");
    // Whatever becomes of this one, the commit stands.
    const position = positionQuery
      ? this.line.run(positionQuery, "unnamed").catch(() => this.line.retire())
      : undefined;
    if (!(await committed)) {
      throw this.failure ?? new Error("PostgreSQL answered the COMMIT with a rollback.");
    }
    const answer = position && (await position);
    this.line.release();
    return answer?.rows[0][0] ?? undefined;
  }

  /** Fails as a commit would, on a deferred constraint or on a statement that is still under way. */
  async rehearseCommit(): Promise<void> {
    this.seal();
    if (this.begun) {
      await this.send({ text: "SET CONSTRAINTS ALL IMMEDIATE", values: [] }, "unnamed", () => 0);
    }
  }

  /** Ends the transaction and stores nothing. Gives false if the server did not confirm it. */
  async rollBack(): Promise<boolean> {
    this.ended = true;
    let confirmed = true;
    if (this.begun) {
      // PostgreSQL's statistics count a ROLLBACK as a failure, and a read that went well is none.
      const answer = this.line.run(this.mode.writable ? "ROLLBACK" : "COMMIT");
      this.line.flush();
      confirmed = await succeedsWithin(GRACE_MS, answer);
      if (!confirmed) this.line.retire();
    }
    this.line.release();
    return confirmed;
  }

  /** Like `rollBack`, but cancels a statement that is running instead of waiting for it. */
  abandon(): void {
    if (!this.line.isBusy) return void this.rollBack();
    this.ended = true;
    this.line.release();
  }

  private seal(): void {
    this.ended = true;
    if (this.failure) throw this.failure;
  }

  private send<T>(statement: Statement, kind: Command["kind"], read: (answer: Answer) => T): Promise<T> {
    let values: Command["values"];
    try {
      values = statement.values.map(onTheWire);
    } catch (error) {
      return handled(Promise.reject((this.failure ??= error as Error)));
    }
    const result: Promise<T> = new Promise((resolve, reject) => {
      this.line.send({
        text: statement.text,
        values,
        kind,
        resolve: (answer) => resolve(read(answer)),
        reject: (error) => {
          void handled(result);
          reject((this.failure ??= this.interpret(error, statement)));
        },
      });
    });
    return result;
  }

  private interpret(error: Error, statement: Statement): Error {
    if (!(error instanceof DatabaseError) || isOutage(error)) return outage(error);
    if (error.code === "57014") return unavailable("The database cancelled a statement", error);
    if (error.code === "25006" && this.mode.writable) {
      // After a failover, a new connection may reach the new primary.
      this.line.retire();
      return unavailable("The database does not accept writes at the moment", error);
    }
    this.isWorthRetrying =
      isRace(error) || this.line.naming.recoverFrom(error) || statement.lostRace?.(error) === true;
    return new StatementError(error, statement);
  }
}

/** Most arrays hold keys. Numerals need none of the escaping that pg gives every element. */
function onTheWire(value: unknown): string | Buffer | null {
  return Array.isArray(value) && value.every(needsNoEscaping) ? `{${value.join()}}` : prepareValue(value);
}

function needsNoEscaping(value: unknown): boolean {
  return typeof value === "string" && /^[\d.-]+$/.test(value);
}
