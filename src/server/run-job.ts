import { randomUUID } from "node:crypto";
import type { Claims } from "../api/hooks";
import type { UnitOfWork } from "../api/unit-of-work";
import { actorOf } from "./authentication";
import { explained } from "./format-errors";
import type { Runtime } from "./runtime";
import { type Caller, write } from "./transaction";

export interface TransactionOptions {
  /** The revision's actor. Default: `claims.sub`. */
  readonly actor?: string;
  /** Applies the access rules as for a caller with these claims. Without them, none applies. */
  readonly claims?: Claims;
  /** The revision's operation name. */
  readonly operationName?: string;
  /** Entries for the `context` of hooks, in place of those that the `context` option takes from a request. */
  readonly context?: object;
}

/** A unit of work with no request around it. */
export async function runJob<T>(
  runtime: Runtime,
  work: (uow: UnitOfWork) => T | Promise<T>,
  { claims, actor = actorOf(claims), operationName, context }: TransactionOptions = {},
): Promise<T> {
  const stats = { statements: 0, retries: 0 };
  const caller: Caller = { requestId: randomUUID(), claims, actor, entries: context, stats };
  try {
    const { result } = await write(runtime, caller, { operationName }, async (attempt) => {
      const session = await attempt.openSession();
      const value = await work(session.uow);
      await attempt.finish(session);
      return value;
    });
    return result;
  } catch (error) {
    throw explained(runtime.model, error);
  }
}
