/*
 * The limits bound each request by itself, but eight responses of 80 MB are each within them and together fill
 * the heap. So a request takes what it is about to hold from one budget, and is refused when that is used up.
 * It does not wait: by then it may hold locks and a connection that the others need in order to finish.
 */
import { RelataError } from "../errors/errors";

/** A request that holds no more is small. It may use the reserve, so large ones cannot shut it out. */
export const SMALL_BYTES = 2 * 1024 * 1024;
/** As a part of the budget, on top of it. */
const RESERVE = 1 / 8;

export class MemoryBudget {
  private used = 0;
  /** What refused requests have yet to give back. */
  private leaving = 0;
  private readonly large = new Set<MemoryShare>();

  constructor(readonly bytes: number) {}

  open(): MemoryShare {
    return new MemoryShare(this);
  }

  /** Why a share may not grow by so much, if it may not. */
  refusalOf(share: MemoryShare, more: number): RelataError | undefined {
    const wanted = share.held + more;
    const total = this.used + more;
    if (total <= this.bytes) return undefined;
    if (wanted > this.bytes) return tooLarge(this.bytes);
    const staying = total - this.leaving;
    if (wanted <= SMALL_BYTES) return staying <= this.bytes * (1 + RESERVE) ? undefined : tooBusy();
    // Requests that grow side by side would all be refused in the same moment. The largest outlasts the others.
    const isLargest = [...this.large].every((other) => other.refusal ?? other.held <= share.held);
    return isLargest && staying <= this.bytes ? undefined : tooBusy();
  }

  /** Counts a share's bytes in, or with -1 out. */
  count(share: MemoryShare, sign: 1 | -1): void {
    this.used += sign * share.held;
    if (share.refusal) this.leaving += sign * share.held;
    if (share.held <= SMALL_BYTES) return;
    if (sign > 0) this.large.add(share);
    else this.large.delete(share);
  }
}

/** What one request holds, in whole bytes. */
export class MemoryShare {
  held = 0;
  /** Once a request has been refused, it gets no more. */
  refusal: RelataError | undefined;
  /** Told at once, so that the request can stop all that it has under way. */
  onRefusal: ((error: RelataError) => void) | undefined;
  private closed = false;

  constructor(private readonly budget: MemoryBudget) {}

  /** Throws `LIMIT_EXCEEDED` if the request alone is too large, and `UNAVAILABLE` if others are in its way. */
  take(bytes: number): void {
    if (this.refusal) throw this.refusal;
    const refusal = this.budget.refusalOf(this, bytes);
    this.update(refusal ? this.held : this.held + bytes, refusal);
    if (!refusal) return;
    this.onRefusal?.(refusal);
    throw refusal;
  }

  giveBack(bytes: number): void {
    this.update(Math.max(0, this.held - bytes), this.refusal);
  }

  /** Says what is left of the request, such as its answer. That exists already, so it is never refused. */
  keepOnly(bytes: number): void {
    this.update(bytes, this.refusal);
  }

  close(): void {
    this.update(0, this.refusal);
    this.closed = true;
  }

  private update(held: number, refusal: RelataError | undefined): void {
    // Work that was left behind, such as a hook that outlives its operation, has nobody to close its share.
    if (this.closed) return;
    this.budget.count(this, -1);
    this.held = held;
    this.refusal = refusal;
    this.budget.count(this, 1);
  }
}

/** For the server's own work, such as reading the catalogue. */
export function unboundedMemory(): MemoryShare {
  return new MemoryBudget(Infinity).open();
}

function tooLarge(budget: number): RelataError {
  return new RelataError(
    "LIMIT_EXCEEDED",
    `The operation needs more than the ${budget} bytes of memory that the server has for requests, and nothing was changed. ` +
      "Send or ask for less at once, or raise limits.memoryBytes and the heap's size.",
  );
}

function tooBusy(): RelataError {
  return new RelataError(
    "UNAVAILABLE",
    "Other requests are using the server's memory, and nothing was changed. Try again.",
  );
}
