import { setTimeout as sleep } from "node:timers/promises";

/** How long a server that is well may take over something trivial, such as a ROLLBACK. */
export const GRACE_MS = 2_000;

/** False if the promise rejects, or is still pending after `ms`. */
export function succeedsWithin(ms: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    // Timers run before sockets are read, so after a long computation the answer may already be there.
    const timer = setTimeout(() => setImmediate(resolve, false), ms);
    const settle = (succeeded: boolean): void => {
      clearTimeout(timer);
      resolve(succeeded);
    };
    promise.then(
      () => settle(true),
      () => settle(false),
    );
  });
}

/** The same promise, which may now be left unawaited: its failure is reported by another route. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

/** Waits for `ms`, or until `signal` is aborted. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => undefined);
}
