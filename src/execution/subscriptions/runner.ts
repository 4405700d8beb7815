import { EVERY_COMMIT } from "../../database/database";
import { pause } from "../../database/waiting";
import { RelataError } from "../../errors/errors";
import { observeOperation } from "../../telemetry/operations";
import type { Session } from "../../unit-of-work/session";
import { type Caller, withMemory } from "../caller";
import { causeOf } from "../errors/format-errors";
import { executeOperation } from "../executor/execute";
import type { CheckedOperation, OperationResult } from "../request";
import { responseJson } from "../response-json";
import type { Runtime } from "../runtime";
import { read } from "../transaction";
import type { CheckedSubscription, Subscriber } from "./subscriber";

/** The pause before a subscription tries the database again. It outlasts an outage, where a query would fail. */
export const RETRY_MS = 500;

/**
 * Runs the reads of all subscriptions. One commit can wake thousands, so they take turns on a part of the pool and
 * leave the rest to requests. They read the primary: on replicas, a result could be followed by an older one.
 */
export class SubscriptionRunner {
  private readonly waiting = new Set<() => void>();

  constructor(
    readonly runtime: Runtime,
    private freeTurns: number,
  ) {}

  async inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.freeTurns > 0) this.freeTurns--;
    else await new Promise<void>((resolve) => this.waiting.add(resolve));
    try {
      return await work();
    } finally {
      this.passTurn();
    }
  }

  /** Runs `work` on one snapshot, as a query of the caller's would run. */
  read<T>(
    { request, variables }: CheckedSubscription,
    caller: Caller,
    work: (checked: CheckedOperation, session: Session) => Promise<T>,
  ): Promise<T> {
    const { runtime } = this;
    return withMemory(runtime.memory, caller, (metered) =>
      read(runtime, metered, EVERY_COMMIT, (session) =>
        work({ runtime, caller: metered, request, variables }, session),
      ),
    );
  }

  /** The operation's result for one event. */
  execute(subscription: CheckedSubscription, caller: Caller, event?: unknown): Promise<OperationResult> {
    return observeOperation(subscription.request.operation, caller, () =>
      this.read(subscription, caller, async (checked, session) => {
        const { data, errors } = await executeOperation({ ...checked, rootValue: event }, session);
        return { data: responseJson(data, this.runtime.limits, checked.caller.memory), errors };
      }),
    );
  }

  /** Runs `work` in its turn, and again for as long as the database is away. Nothing, if the subscription ends. */
  async persist<T>(subscriber: Subscriber, work: (caller: Caller) => Promise<T>): Promise<T | undefined> {
    const { signal } = subscriber;
    while (!signal.aborted) {
      try {
        return await this.inTurn(async () => work(await subscriber.newCaller()));
      } catch (error) {
        if (!isUnavailable(error)) throw error;
        await pause(RETRY_MS, signal);
      }
    }
    return undefined;
  }

  private passTurn(): void {
    for (const next of this.waiting) {
      this.waiting.delete(next);
      return next();
    }
    this.freeTurns++;
  }
}

export function isUnavailable(error: unknown): boolean {
  const cause = causeOf(error);
  return cause instanceof RelataError && cause.code === "UNAVAILABLE";
}

/** Whether the result tells of the server's condition, and not of the data. */
export function isOutOfService({ errors = [] }: OperationResult): boolean {
  return errors.some(isUnavailable);
}
