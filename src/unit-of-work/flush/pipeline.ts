import type { Connection, RawRow, Statement } from "../../database/connection";

/** Sends statements without waiting for each, and takes their results in order once somebody needs one. */
export class Pipeline {
  private sent: (() => Promise<void>)[] = [];

  constructor(private readonly connection: Connection) {}

  send(
    statement: Statement,
    onResult?: (rows: RawRow[]) => void,
    explain = (error: unknown): unknown => error,
  ): void {
    const result = this.connection.query(statement);
    // When one fails so do the rest, and only the first is reported.
    result.catch(() => undefined);
    this.sent.push(async () => {
      const rows = await result.catch((error: unknown) => {
        throw explain(error);
      });
      onResult?.(rows);
    });
  }

  async drain(): Promise<void> {
    for (const receive of this.sent.splice(0)) await receive();
  }
}
