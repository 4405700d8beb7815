/*
 * The limits bound each request by itself, but eight responses of 80 MB are each within them and together fill
 * the heap. So a request takes what it is about to hold from one budget, and is refused when that is used up.
 * It does not wait: by then it may hold locks and a connection that the others need in order to finish.
 *
 * Requests that grow side by side would fill the budget between them, and all be refused near their end. So the
 * large ones have an order, that in which they became large, and a later one must make way for an earlier. It does
 * so ahead of need, since it takes a moment to let go, and the earlier one may grow in a single step.
 */
import { RelataError } from "../errors/errors";

/** A request that holds no more is small. It may use the reserve, so large ones cannot shut it out. */
export const SMALL_BYTES = 2 * 1024 * 1024;
/** As a part of the budget, on top of it. */
const RESERVE = 1 / 8;
/**
 * As a part of the budget. A request that has held less has had little work done for it, so it comes after all the
 * large ones. Otherwise a body that was merely first to arrive would stop an operation near its end.
 */
const LARGE = 1 / 8;
/** What a request may yet add in one step, for each byte that it holds. A body that becomes rows adds nearly three. */
const HEADROOM = 3;

export class MemoryBudget {
  private used = 0;
  /** What refused requests have yet to give back. */
  private leaving = 0;
  /** Those that have been large, and those that have only been more than small. Each has the earliest first. */
  private readonly large = new Set<MemoryShare>();
  private readonly medium = new Set<MemoryShare>();

  constructor(readonly bytes: number) {}

  open(): MemoryShare {
    return new MemoryShare(this);
  }

  /** Makes room for a share to grow by so much, or tells why there is none. */
  makeRoom(share: MemoryShare, more: number): RelataError | undefined {
    const wanted = share.held + more;
    const total = this.used + more;
    if (wanted > this.bytes) return tooLarge(this.bytes);
    if (wanted <= SMALL_BYTES) return total <= this.bytes || this.hasReserve(more) ? undefined : tooBusy();
    this.rank(share, wanted);
    if (total * (1 + HEADROOM) <= this.bytes) return undefined;
    // What is about to be given back is still on the heap.
    const inTheWay = total <= this.bytes * (1 + RESERVE) ? this.inTheWayOf(share, wanted) : undefined;
    if (!inTheWay) return tooBusy();
    for (const later of inTheWay) later.refuse(tooBusy());
    return undefined;
  }

  /** Counts a share's bytes in, or with -1 out. */
  count(share: MemoryShare, sign: 1 | -1): void {
    this.used += sign * share.held;
    if (share.refusal) this.leaving += sign * share.held;
  }

  forget(share: MemoryShare): void {
    this.large.delete(share);
    this.medium.delete(share);
  }

  private rank(share: MemoryShare, wanted: number): void {
    if (this.large.has(share)) return;
    const isLarge = wanted > this.bytes * LARGE;
    if (isLarge) this.medium.delete(share);
    (isLarge ? this.large : this.medium).add(share);
  }

  private ranked(): MemoryShare[] {
    return [...this.large, ...this.medium];
  }

  /** Whatever the others hold beyond the budget does not come out of the reserve. */
  private hasReserve(more: number): boolean {
    let others = 0;
    for (const { held } of this.ranked()) if (held > SMALL_BYTES) others += held;
    return this.used + more - Math.max(0, others - this.bytes) <= this.bytes * (1 + RESERVE);
  }

  /** The later shares that must go if this one is to hold so much. Nothing, if that would not be enough. */
  private inTheWayOf(share: MemoryShare, wanted: number): MemoryShare[] | undefined {
    const growing = this.ranked().filter((each) => each === share || each.canMakeWay);
    let room = growing.reduce((sum, { held }) => sum + held, this.bytes - this.used + this.leaving);
    let headroom = 0;
    let inTheWay: MemoryShare[] | undefined;
    for (const each of growing) {
      const held = each === share ? wanted : each.held;
      const fits = held + headroom <= room;
      if (each === share) {
        if (!fits) return undefined;
        inTheWay = [];
      }
      if (inTheWay && !fits) {
        inTheWay.push(each);
        continue;
      }
      room -= held;
      headroom = Math.max(headroom, HEADROOM * held);
    }
    return inTheWay;
  }
}

/** What one request holds, in whole bytes. */
export class MemoryShare {
  held = 0;
  /** Once a request has been refused, it gets no more. */
  refusal: RelataError | undefined;
  /** Told at once, so that the request can stop all that it has under way. */
  onRefusal: ((error: RelataError) => void) | undefined;
  private isSettled = false;
  private lingering: Promise<unknown> | undefined;
  private closed = false;

  constructor(private readonly budget: MemoryBudget) {}

  get canMakeWay(): boolean {
    return this.held > SMALL_BYTES && !this.refusal && !this.isSettled;
  }

  /** Throws `LIMIT_EXCEEDED` if the request alone is too large, and `UNAVAILABLE` if others are in its way. */
  take(bytes: number): void {
    if (this.refusal) throw this.refusal;
    // Work that was left behind, such as a hook that outlives its operation, has nobody to close its share.
    if (this.closed && bytes <= SMALL_BYTES) return;
    this.isSettled = false;
    const refusal = this.closed ? tooBusy() : this.budget.makeRoom(this, bytes);
    if (!refusal) return this.update(this.held + bytes);
    this.refuse(refusal);
    throw refusal;
  }

  refuse(refusal: RelataError): void {
    this.update(this.held, refusal);
    this.onRefusal?.(refusal);
  }

  giveBack(bytes: number): void {
    this.update(Math.max(0, this.held - bytes));
  }

  /** Says what is left of the request, such as its answer. That exists already, so it is never refused. */
  keepOnly(bytes: number): void {
    this.settle();
    this.update(bytes);
  }

  /** Until it takes more, the request is past being stopped for another's sake. */
  settle(): void {
    this.isSettled = true;
  }

  /** For work that was given up, and stays on the heap until `gone` settles. Nothing is given back before. */
  holdUntil(gone: Promise<unknown>): void {
    this.settle();
    const lingering = Promise.allSettled([this.lingering, gone]).then(() => {
      if (this.lingering === lingering) this.lingering = undefined;
    });
    this.lingering = lingering;
  }

  close(): void {
    if (this.lingering) return void this.lingering.then(() => this.close());
    this.update(0);
    this.budget.forget(this);
    this.closed = true;
  }

  private update(held: number, refusal = this.refusal): void {
    if (this.closed) return;
    this.budget.count(this, -1);
    this.held = this.lingering ? Math.max(held, this.held) : held;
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
