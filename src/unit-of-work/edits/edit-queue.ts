// The hooks of one edit run at the same time, and each may make edits of its own. Run as they came, those would
// cost statements for every item, and apply in whatever order the hooks' reads happened to finish.
//
// So each hook is a producer of one queue. The queue waits until every producer has either finished or is waiting
// for an edit, and then runs all the waiting edits together, in the order of the hooks. If the `beforeAppend` of
// 500 items each appends a label, that is one batch of 500 edits.

/** How long edits wait for a sibling that may itself be waiting for them, through a lock of the user's own. */
const PATIENCE_MS = 2000;

interface Waiting<Edit> {
  readonly edit: Edit;
  readonly producer: Producer<Edit>;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** A resolver, or one call of a hook, as the queue knows it. */
export class Producer<Edit> {
  running = false;
  waitingEdits = 0;
  private calls: Set<Promise<unknown>> | undefined;

  constructor(
    private readonly queue: EditQueue<Edit>,
    readonly position: number,
  ) {}

  /** It may yet submit an edit. */
  get isBusy(): boolean {
    return this.running && this.waitingEdits === 0;
  }

  submit(edit: Edit): Promise<void> {
    return this.queue.submit(this, edit);
  }

  /** Runs a task as a producer of its own. The edits of those that are started together are batched. */
  fork(task: (producer: Producer<Edit>) => unknown): Promise<void> {
    return this.queue.runProducer(task);
  }

  /** Remembers a call, so that one which users' code does not await still ends before the producer does. */
  track(call: Promise<unknown>): void {
    const calls = (this.calls ??= new Set());
    const forget = (): boolean => calls.delete(call);
    calls.add(call);
    call.then(forget, forget);
  }

  async callsEnded(): Promise<void> {
    while (this.calls?.size) await Promise.all(this.calls);
  }
}

export class EditQueue<Edit> {
  private readonly waiting: Waiting<Edit>[] = [];
  private producers = 0;
  private busyProducers = 0;
  private draining = false;
  private patient = true;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly run: (edits: Edit[]) => Promise<void>) {}

  /** One that the queue does not wait for. */
  newProducer(): Producer<Edit> {
    return new Producer(this, this.producers++);
  }

  /** Runs a task that the queue waits for. */
  async runProducer(task: (producer: Producer<Edit>) => unknown): Promise<void> {
    const producer = this.newProducer();
    this.update(producer, () => (producer.running = true));
    try {
      await task(producer);
      await producer.callsEnded();
    } finally {
      this.update(producer, () => (producer.running = false));
    }
  }

  submit(producer: Producer<Edit>, edit: Edit): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ edit, producer, resolve, reject });
      this.update(producer, () => producer.waitingEdits++);
    });
  }

  private get isReady(): boolean {
    return this.busyProducers === 0 || !this.patient;
  }

  private update(producer: Producer<Edit>, change: () => unknown): void {
    if (producer.isBusy) this.busyProducers--;
    change();
    if (producer.isBusy) this.busyProducers++;
    this.schedule();
  }

  private schedule(): void {
    if (this.draining || this.waiting.length === 0) return;
    if (!this.isReady) {
      this.timer ??= setTimeout(() => {
        this.patient = false;
        this.schedule();
      }, PATIENCE_MS);
      return;
    }
    this.draining = true;
    // After the promise jobs of this tick, which may start more producers or submit more edits.
    queueMicrotask(() => {
      process.nextTick(() => void this.drain());
    });
  }

  private async drain(): Promise<void> {
    const batch = this.isReady ? this.waiting.splice(0) : [];
    batch.sort((a, b) => a.producer.position - b.producer.position);
    clearTimeout(this.timer);
    this.timer = undefined;
    try {
      await this.run(batch.map(({ edit }) => edit));
      for (const { resolve } of batch) resolve();
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    for (const { producer } of batch) this.update(producer, () => producer.waitingEdits--);
    this.draining = false;
    this.schedule();
  }
}
