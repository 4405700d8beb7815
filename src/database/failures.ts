import type { DatabaseError } from "pg";
import { RelataError } from "../errors/errors";

/** Serialization failure, deadlock, and a lock that NOWAIT did not get. */
const RACES = new Set(["40001", "40P01", "55P03"]);

/** Connection trouble, exhausted resources, shutdown, system errors, and a session that idled too long. */
const OUTAGES = /^(08|53|57P|58|25P0[34])/;

export function isRace(error: DatabaseError): boolean {
  return RACES.has(error.code ?? "");
}

/** It has the code of a lock that NOWAIT did not get, but is the operator's word that the waiting must end. */
export function isLockTimeout(error: DatabaseError): boolean {
  return error.code === "55P03" && error.routine === "ProcessInterrupts";
}

/** Whether the error is about the server's condition, and not about the statement. */
export function isOutage(error: DatabaseError): boolean {
  // PgBouncer calls all its troubles a protocol violation. One from PostgreSQL names a routine, and is a bug.
  if (error.code === "08P01") return error.routine === undefined;
  return OUTAGES.test(error.code ?? "");
}

export function unavailable(what: string, cause?: unknown): RelataError {
  return new RelataError("UNAVAILABLE", `${what}, and nothing was changed. Try again.`, { cause });
}

export function outage(cause: unknown): RelataError {
  return unavailable("The database is not available", cause);
}

export function outcomeUnknown(cause: unknown): RelataError {
  return new RelataError(
    "OUTCOME_UNKNOWN",
    "The connection to the database was lost during the commit, so the operation may or may not have been applied. " +
      "If it had an Idempotency-Key, it is safe to send it again with the same key; otherwise read the data first.",
    { cause },
  );
}

export function outOfTime(timeoutMs: number): RelataError {
  return new RelataError(
    "LIMIT_EXCEEDED",
    `The operation passed its time limit of ${timeoutMs} ms, and nothing was changed. Ask for less at once, or raise the limit.`,
  );
}
