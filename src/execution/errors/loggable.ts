import { StatementError } from "../../database/statement-error";

/** An error as the log shows it. Only chosen properties: the others may hold parameters or rows. */
export function loggable(error: unknown, depth = 0): Record<string, unknown> {
  if (!isError(error)) return { type: typeof error, message: typeof error === "string" ? error : undefined };
  const refusal = error as PostgresError;
  const fromPostgres = typeof refusal.severity === "string" && typeof refusal.code === "string";
  // PostgreSQL quotes values in its messages, unless it is pointing at a mistake in the statement's own text.
  const quotesValues = fromPostgres && !(refusal.code?.startsWith("42") && refusal.position);
  return {
    type: error.name,
    message: quotesValues ? undefined : error.message,
    code: refusal.code,
    table: refusal.table,
    column: refusal.column,
    constraint: refusal.constraint,
    routine: refusal.routine,
    sql: error instanceof StatementError ? error.statement.text : undefined,
    stack: framesOf(error),
    cause: error.cause === undefined || depth > 3 ? undefined : loggable(error.cause, depth + 1),
  };
}

/** What pg's errors and TypeORM's `QueryFailedError` have in common. */
type PostgresError = Partial<
  Record<"severity" | "code" | "table" | "column" | "constraint" | "routine" | "position", string>
>;

/** By shape, since an error may come from another realm. */
function isError(value: unknown): value is Error {
  return typeof (value as Partial<Error> | null | undefined)?.message === "string";
}

function framesOf({ stack = "", message }: Error): string {
  const lines = stack.replace(message, "").split("\n");
  return lines.filter((line) => line.startsWith("    at ")).join("\n");
}
