import type { RevisionHandler } from "../../api/consumers";
import type { Database } from "../../database/database";
import { pause } from "../../database/waiting";
import type { Revision } from "../history-reader";
import { presentChanges } from "../pages/present-change";
import type { Feed } from "./feed";
import { type ConsumerStart, Lease, registerConsumer } from "./lease";
import { readFeed } from "./read-feed";

const PAGE_SIZE = 100;
const STANDBY_MS = 1_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 60_000;

export interface ConsumerSetup {
  readonly database: Database;
  readonly feed: Feed;
  readonly name: string;
  readonly handler: RevisionHandler;
  readonly start: ConsumerStart;
  /** Hears of each failure. The consumer goes on after it. */
  readonly report: (problem: string, error: unknown, revision?: string) => void;
}

/** Hands the feed to one handler, whenever this server holds its lease. The place moves only after the handler. */
export class FeedConsumer {
  /** Resolves once the consumer has a place, from which on it misses nothing. */
  readonly registered: Promise<void>;
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;

  constructor(private readonly setup: ConsumerSetup) {
    this.registered = this.register(setup.start);
    this.running = this.registered.then(
      () => this.run(),
      () => undefined,
    );
  }

  /** Resolves when the handler's current call has ended, and another server can take over. */
  stop(): Promise<void> {
    this.stopping.abort();
    return this.running;
  }

  private async register(start: ConsumerStart): Promise<void> {
    const { database, feed, name } = this.setup;
    await feed.catchUp();
    await registerConsumer(database, name, start);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      await this.takeTurn().catch((error: unknown) =>
        this.setup.report("consumer cannot read the feed", error),
      );
      await pause(STANDBY_MS, signal);
    }
  }

  private async takeTurn(): Promise<void> {
    const lease = await Lease.take(this.setup.database, this.setup.name);
    if (lease === "held") return;
    // Pruning was told to forget it.
    if (lease === "unknown") return this.register({ clockReading: performance.now() });
    try {
      await this.follow(lease, AbortSignal.any([lease.signal, this.stopping.signal]));
    } finally {
      await lease.release();
    }
  }

  private async follow(lease: Lease, signal: AbortSignal): Promise<void> {
    const { feed } = this.setup;
    for (let position = lease.start; !signal.aborted;) {
      const { entries, end, hasMore } = await feed.read((connection) =>
        readFeed(connection, position, PAGE_SIZE),
      );
      for (const entry of entries) {
        if (!(await this.deliver(entry.revision, lease, signal))) return;
        await lease.renew(entry.position);
      }
      position = end;
      if (!hasMore) await feed.waitBeyond(position, signal);
    }
  }

  /** Calls the handler until it succeeds. False if this server's turn ended first. */
  private async deliver(revision: Revision, lease: Lease, signal: AbortSignal): Promise<boolean> {
    const { feed, handler, report } = this.setup;
    const { id, time, actor, operationName } = revision;
    const blocks = await feed.read((connection) => feed.contentOf(connection, [revision]));
    for (let failures = 0; lease.isHeld && !signal.aborted; failures++) {
      const changes = blocks.flatMap((block) => presentChanges(block.changes));
      try {
        await handler({ id, time, actor, operationName, changes }, { signal });
        return true;
      } catch (error) {
        report("consumer failed, and will be called again", error, id);
        await pause(Math.min(FIRST_PAUSE_MS * 2 ** failures, LONGEST_PAUSE_MS), signal);
      }
    }
    return false;
  }
}
