// A resolver may use the unit of work in several branches at once, and flush in each. But a flush needs the rows to
// itself: an edit made halfway through would be taken for written. So a flush waits for the calls before it, and the
// calls after it wait for the flush.

export class FlushGate {
  private readonly calls = new Set<Promise<unknown>>();
  private lastFlush: Promise<unknown> | undefined;

  /** Runs a read or an edit: at once, unless a flush is due. */
  admit<T>(call: () => Promise<T>): Promise<T> {
    const result = this.lastFlush ? this.lastFlush.then(call, call) : call();
    const forget = (): boolean => this.calls.delete(result);
    this.calls.add(result);
    result.then(forget, forget);
    return result;
  }

  alone(flush: () => Promise<void>): Promise<void> {
    const result = Promise.allSettled([this.lastFlush, ...this.calls]).then(flush);
    const reopen = (): void => {
      if (this.lastFlush === result) this.lastFlush = undefined;
    };
    this.lastFlush = result;
    result.then(reopen, reopen);
    return result;
  }
}
