import type { Connection, RawRow, Statement } from "../../database/connection";

/** Sends statements without waiting for each, and takes their results in order once somebody needs one. */
export class Pipeline {
  private sent: (() => Promise<void> | void)[] = [];

  constructor(
    private readonly connection: Connection,
    /** No field follows, so a failure cannot be blamed on the wrong one. */
    private readonly last: boolean,
  ) {}

  send(statement: Statement, onResult?: (rows: RawRow[]) => void): void {
    const result = this.query(statement);
    this.sent.push(async () => {
      const rows = await result;
      onResult?.(rows);
    });
  }

  /**
   * For a statement that can only succeed as foreseen or fail the transaction. After the last field nobody
   * waits for it: it travels with the payload's reads or the commit, which report its failure.
   */
  sendForeseen(statement: Statement, onSuccess: () => void): void {
    if (!this.last) return this.send(statement, onSuccess);
    void this.query(statement);
    this.sent.push(onSuccess);
  }

  async drain(): Promise<void> {
    for (const receive of this.sent.splice(0)) await receive();
  }

  private query(statement: Statement): Promise<RawRow[]> {
    const result = this.connection.query(statement);
    // When one fails so do the rest, and only the first is reported.
    result.catch(() => undefined);
    return result;
  }
}
