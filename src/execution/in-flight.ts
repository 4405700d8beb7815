import { RelataError } from "../errors/errors";

/** Counts the work under way, so that a shutdown can wait for it. */
export class InFlight {
  private count = 0;
  private onIdle: (() => void) | undefined;

  get draining(): boolean {
    return this.onIdle !== undefined;
  }

  /** Refuses new work once the shutdown has begun. */
  admit(): void {
    if (this.draining) throw new RelataError("UNAVAILABLE", "The server is shutting down. Try again.");
  }

  async track<T>(work: Promise<T>): Promise<T> {
    this.count++;
    try {
      return await work;
    } finally {
      this.count--;
      if (this.count === 0) this.onIdle?.();
    }
  }

  drain(graceMs: number): Promise<void> {
    const idle = new Promise<void>((resolve) => (this.onIdle = resolve));
    return this.count === 0 ? Promise.resolve() : atMost(graceMs, idle);
  }
}

/** Waits for `work`, but no longer than `ms`. The work itself goes on. */
export async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  await Promise.race([work, timeUp]);
  clearTimeout(timer);
}
