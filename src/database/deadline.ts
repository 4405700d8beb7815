import { RelataError } from "../errors/errors";
import { outOfTime, unavailable } from "./failures";
import { handled } from "./waiting";

/** About 24 days: just under what a timer, or one of PostgreSQL's time-outs, can hold. */
const LONGEST_MS = 2_000_000_000;

/** Ends an operation's waiting, over all its attempts, when its time is up or its caller has gone. */
export class Deadline {
  /** Why the operation must stop, once it must. */
  error: RelataError | undefined;
  readonly timeoutMs: number | undefined;
  private readonly startedAt = performance.now();
  private readonly timer: NodeJS.Timeout | undefined;
  private reject!: (error: RelataError) => void;
  private readonly interrupted = handled(new Promise<never>((_, reject) => (this.reject = reject)));

  constructor(
    timeoutMs: number | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {
    if (timeoutMs !== undefined) {
      this.timeoutMs = Math.ceil(Math.min(timeoutMs, LONGEST_MS));
      this.timer = setTimeout(() => this.interrupt(outOfTime(timeoutMs)), this.timeoutMs);
    }
    if (signal?.aborted) this.onAbort();
    else signal?.addEventListener("abort", this.onAbort);
  }

  race<T>(promise: Promise<T>): Promise<T> {
    return Promise.race([promise, this.interrupted]);
  }

  /** Looks at the clock, since a long computation keeps the timer from firing. */
  check(): void {
    if (this.timeoutMs !== undefined && performance.now() - this.startedAt >= this.timeoutMs) {
      this.interrupt(outOfTime(this.timeoutMs));
    }
    if (this.error) throw this.error;
  }

  interrupt(error: RelataError): void {
    this.error ??= error;
    this.reject(this.error);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.signal?.removeEventListener("abort", this.onAbort);
  }

  private readonly onAbort = (): void => {
    const reason: unknown = this.signal?.reason;
    this.interrupt(reason instanceof RelataError ? reason : unavailable("The operation was cancelled"));
  };
}
