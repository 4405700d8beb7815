import { setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "../../database/connection";
import { type Database, EVERY_COMMIT } from "../../database/database";
import type { Revision } from "../history-reader";
import { locationsOf } from "../pages/change-pages";
import { ChangeLog, type Format } from "../storage/change-log";
import type { BlockContent } from "../storage/read-block";
import type { FeedCursors } from "./feed-cursors";
import { type FeedHead, numberRevisions } from "./numbering";
import { type FeedPosition, hasReached } from "./positions";

/*
 * NOTIFY would make writers queue on a lock at commit, and LISTEN does not work behind a pooler. So a server
 * asks for new revisions itself: with one short transaction for all its readers, and only while one is waiting.
 */

const POLL_MS = 50;
const POLL_AFTER_FAILURE_MS = 500;
const READ_TIMEOUT_MS = 30_000;

interface Waiter {
  readonly position: FeedPosition;
  readonly wake: () => void;
}

/** A server's way to follow the feed, with its own authority. */
export class Feed {
  private readonly waiters = new Set<Waiter>();
  private isPolling = false;
  private lastNumbering: Promise<unknown> = Promise.resolve();
  private nextNumbering: Promise<FeedHead> | undefined;

  constructor(
    private readonly database: Database,
    readonly format: Format,
    readonly cursors: FeedCursors,
    private readonly fileCaptured: () => Promise<void>,
  ) {}

  /** Brings the feed up to now. Callers share a numbering, but never one that began before their call. */
  catchUp(): Promise<FeedHead> {
    if (!this.nextNumbering) {
      this.nextNumbering = this.lastNumbering.then(() => {
        this.nextNumbering = undefined;
        return this.fileAndNumber();
      });
      this.lastNumbering = this.nextNumbering.catch(() => undefined);
    }
    return this.nextNumbering;
  }

  /** Resolves once the feed no longer ends at `position`, or `signal` is aborted. It outlasts an outage. */
  waitBeyond(position: FeedPosition, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.waiters.delete(waiter);
        signal.removeEventListener("abort", wake);
        resolve();
      };
      const waiter = { position, wake };
      signal.addEventListener("abort", wake);
      this.waiters.add(waiter);
      if (!this.isPolling) void this.poll();
    });
  }

  /** Runs `work` on one snapshot that has all that the feed has given so far. */
  read<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.database.read({ after: EVERY_COMMIT, timeoutMs: READ_TIMEOUT_MS }, work);
  }

  /** The content of all the revisions' blocks, in order. */
  async contentOf(connection: Connection, revisions: readonly Revision[]): Promise<BlockContent[]> {
    const log = new ChangeLog(connection, this.format);
    const blocks = await log.load(revisions.flatMap(locationsOf));
    return blocks.map((block) => log.open(block));
  }

  private async fileAndNumber(): Promise<FeedHead> {
    const head = await numberRevisions(this.database);
    if (!head.awaitsFiling) return head;
    await this.fileCaptured();
    return numberRevisions(this.database);
  }

  private async poll(): Promise<void> {
    this.isPolling = true;
    while (this.waiters.size > 0) {
      // One who comes later may have read further than this answer goes.
      const waiters = [...this.waiters];
      const head = await this.catchUp().catch(() => undefined);
      for (const { position, wake } of waiters) if (head && !hasReached(position, head.position)) wake();
      await sleep(head ? POLL_MS : POLL_AFTER_FAILURE_MS);
    }
    this.isPolling = false;
  }
}
