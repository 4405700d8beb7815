import type { Caller } from "../caller";
import type { OperationRequest } from "../request";
import type { Variables } from "../variables/coerce-variables";

/** Who has subscribed. Unlike a request's caller it lasts, and its claims can change. */
export interface Subscriber {
  readonly requestId: string;
  /** Aborted when the subscription ends, for whatever reason. All that it holds is let go of then. */
  readonly signal: AbortSignal;
  /** Aborted then too, or when the claims that it has now have changed. */
  readonly sameClaims: AbortSignal;
  /** For one run: today's claims, and a context of its own. */
  newCaller(): Promise<Caller>;
}

export interface CheckedSubscription {
  readonly request: OperationRequest;
  /** Coerced to their types. */
  readonly variables: Variables;
}

/** Carries the errors that end a subscription. */
export class SubscriptionFailed extends Error {
  constructor(readonly errors: readonly unknown[]) {
    super("The subscription failed.");
  }
}

/** Gives nothing once `signal` is aborted. `Promise.race` would keep every result for as long as the signal. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    if (signal.aborted) giveUp();
    signal.addEventListener("abort", giveUp);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", giveUp));
  });
}
