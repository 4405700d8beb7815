import type { Connection, RawRow, Statement } from "../../database/connection";
import type { MissedWrite } from "./missed-writes";

interface Sent {
  /** Absent for a statement that nobody waits for. */
  readonly result?: Promise<RawRow[]>;
  readonly onResult?: (rows: RawRow[]) => void;
}

/** Sends statements without waiting for each, and takes their results in order once somebody needs one. */
export class Pipeline {
  /** The updates and deletions that hit no row. */
  readonly missed: MissedWrite[] = [];
  private readonly sent: Sent[] = [];

  constructor(
    private readonly connection: Connection,
    /** No field follows, so a failure cannot be blamed on the wrong one. */
    private readonly last: boolean,
  ) {}

  send(statement: Statement, onResult?: Sent["onResult"]): void {
    this.sent.push({ result: this.connection.query(statement), onResult });
  }

  /**
   * For a statement that can only succeed as foreseen or fail the transaction. After the last field nobody
   * waits for it: it travels with the payload's reads or the commit, which report its failure.
   */
  sendUnawaited(statement: Statement, onSuccess: () => void): void {
    const result = this.connection.query(statement);
    this.sent.push({ result: this.last ? undefined : result, onResult: onSuccess });
  }

  async drain(): Promise<void> {
    for (const { result, onResult } of this.sent.splice(0)) {
      const rows = result ? await result : [];
      onResult?.(rows);
    }
  }
}
