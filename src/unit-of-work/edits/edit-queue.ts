import type { Edit } from "./plan";

/** How long edits wait for a sibling that may be waiting for them in turn, through a lock of the user's own. */
const PATIENCE_MS = 2000;

interface Ticket {
  readonly edit: Edit;
  readonly turn: Turn;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** One party's place among those whose edits run together. */
export class Turn {
  running = false;
  queued = 0;
  private calls: Set<Promise<unknown>> | undefined;

  constructor(
    private readonly queue: EditQueue,
    readonly position: number,
  ) {}

  submit(edit: Edit): Promise<void> {
    return this.queue.submit(this, edit);
  }

  /** Remembers a call, so that one which users' code does not await still ends before the turn does. */
  track(call: Promise<unknown>): void {
    const calls = (this.calls ??= new Set());
    const forget = (): boolean => calls.delete(call);
    calls.add(call);
    call.then(forget, forget);
  }

  async settled(): Promise<void> {
    while (this.calls?.size) await Promise.all(this.calls);
  }
}

/**
 * Runs the edits of sibling hooks together and in item order, however late each hook gets to make its own:
 * the queue waits until every sibling has either finished or is waiting in it.
 */
export class EditQueue {
  private tickets: Ticket[] = [];
  private turns = 0;
  /** Siblings that may yet submit an edit. */
  private busy = 0;
  private draining = false;
  private patient = true;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly run: (edits: Edit[]) => Promise<void>) {}

  /** A turn that nobody waits for. */
  turn(): Turn {
    return new Turn(this, this.turns++);
  }

  async sibling(task: (turn: Turn) => unknown): Promise<void> {
    const turn = this.turn();
    this.update(turn, true, 0);
    try {
      await task(turn);
      await turn.settled();
    } finally {
      this.update(turn, false, turn.queued);
    }
  }

  submit(turn: Turn, edit: Edit): Promise<void> {
    return new Promise((resolve, reject) => {
      this.tickets.push({ edit, turn, resolve, reject });
      this.update(turn, turn.running, turn.queued + 1);
    });
  }

  private update(turn: Turn, running: boolean, queued: number): void {
    this.busy += Number(running && queued === 0) - Number(turn.running && turn.queued === 0);
    turn.running = running;
    turn.queued = queued;
    this.schedule();
  }

  private schedule(): void {
    if (this.draining || this.tickets.length === 0) return;
    if (this.busy > 0 && this.patient) {
      this.timer ??= setTimeout(() => {
        this.patient = false;
        this.schedule();
      }, PATIENCE_MS);
      return;
    }
    this.draining = true;
    // After the promise jobs of this tick, which may start more siblings or submit more edits.
    queueMicrotask(() => {
      process.nextTick(() => void this.drain());
    });
  }

  private async drain(): Promise<void> {
    const ready = this.busy === 0 || !this.patient;
    const tickets = ready ? this.tickets.splice(0).sort((a, b) => a.turn.position - b.turn.position) : [];
    clearTimeout(this.timer);
    this.timer = undefined;
    try {
      await this.run(tickets.map(({ edit }) => edit));
      for (const { resolve } of tickets) resolve();
    } catch (error) {
      for (const { reject } of tickets) reject(error);
    }
    for (const { turn } of tickets) this.update(turn, turn.running, turn.queued - 1);
    this.draining = false;
    this.schedule();
  }
}
