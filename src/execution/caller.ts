import type { Claims } from "../api/hooks";
import type { Statement } from "../database/connection";
import type { MemoryBudget, MemoryShare } from "../memory/budget";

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
  /** From a transport that counts the request's body and its answer too. */
  readonly memory?: MemoryShare;
  /** A plugin is to hear of every field that is resolved. */
  readonly watchesFields?: boolean;
  /** Hears of each statement that its session sends. That is how a live query learns what it depends on. */
  readonly onStatement?: (statement: Statement) => void;
}

export type MeteredCaller = Caller & { readonly memory: MemoryShare };

/** Gives a caller that has no share of the server's memory one, for as long as `work` runs. */
export async function withMemory<T>(
  budget: MemoryBudget,
  caller: Caller,
  work: (caller: MeteredCaller) => Promise<T>,
): Promise<T> {
  if (caller.memory) return work(caller as MeteredCaller);
  const memory = budget.open();
  try {
    return await work({ ...caller, memory });
  } finally {
    memory.close();
  }
}

export function actorOf(claims: Claims | undefined): string | undefined {
  const subject: unknown = claims?.sub;
  return typeof subject === "string" || typeof subject === "number" ? String(subject) : undefined;
}
