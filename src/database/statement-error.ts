import type { DatabaseError } from "pg";
import type { Statement } from "./connection";

/** PostgreSQL refused a statement. After the first, every later statement of a transaction fails with it. */
export class StatementError extends Error {
  override readonly name = "StatementError";

  constructor(
    override readonly cause: DatabaseError,
    readonly statement: Statement,
  ) {
    // PostgreSQL's own message may quote users' values, and this one may be logged.
    super(`PostgreSQL refused a statement with SQLSTATE ${cause.code ?? "unknown"}.`);
  }
}
