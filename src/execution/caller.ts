import type { Claims } from "../api/hooks";

/** On whose behalf a transaction runs. */
export interface Caller {
  readonly requestId: string;
  /** Absent for the server's own authority. */
  readonly claims: Claims | undefined;
  readonly actor: string | undefined;
  /** The application's entries for `context`. */
  readonly entries: object | undefined;
  /** Aborted when the client has gone. */
  readonly signal?: AbortSignal;
  readonly stats: { statements: number; retries: number };
}

export function actorOf(claims: Claims | undefined): string | undefined {
  const subject: unknown = claims?.sub;
  return typeof subject === "string" || typeof subject === "number" ? String(subject) : undefined;
}
