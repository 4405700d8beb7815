import type { Statement } from "../../../database/connection";
import { unavailable } from "../../../database/failures";
import { pause } from "../../../database/waiting";
import type { MemoryShare } from "../../../memory/budget";
import { stringWeight } from "../../../memory/weights";
import type { OperationResult } from "../../request";
import { resultJson } from "../../result-json";
import { isOutOfService, RETRY_MS, type SubscriptionRunner } from "../runner";
import { type CheckedSubscription, type Subscriber, untilAborted } from "../subscriber";
import { type Audience, audiencesOf } from "./audiences";
import type { Impact } from "./impact";
import type { TableFacts } from "./table-facts";
import { isHit, type WatchIndex } from "./watch-index";
import { Watches } from "./watches";

/** A response, or what ends the subscription. */
export type Answer = { readonly json: string } | { readonly errors: readonly unknown[] };

/** One subscriber of a live query. It holds only the newest answer, so one that reads slowly skips states. */
export class Member {
  isAnswered = false;
  private waiting: Answer | undefined;
  private wake: (() => void) | undefined;

  constructor(readonly subscriber: Subscriber) {}

  offer(answer: Answer): void {
    this.isAnswered = true;
    this.waiting = answer;
    this.wake?.();
  }

  /** Nothing, once `signal` is aborted. */
  async take(signal: AbortSignal): Promise<Answer | undefined> {
    if (!this.waiting) await untilAborted(new Promise<void>((resolve) => (this.wake = resolve)), signal);
    const answer = this.waiting;
    this.waiting = undefined;
    return signal.aborted ? undefined : answer;
  }
}

export interface LiveQueryHost {
  readonly runner: SubscriptionRunner;
  readonly index: WatchIndex<LiveQuery>;
  /** The queries that are reading now, each with the impacts that its snapshot may have missed. */
  readonly reading: Map<LiveQuery, Impact[]>;
}

interface Outcome {
  readonly members: readonly Member[];
  readonly result: OperationResult;
}

/** One operation, run once for all the equal callers who subscribe to it. */
export class LiveQuery {
  readonly members = new Set<Member>();
  private readonly ending = new AbortController();
  private isStale = false;
  private isRefreshing = false;
  /** Counts the answer that its members hold. */
  private kept: MemoryShare | undefined;

  constructor(
    private readonly host: LiveQueryHost,
    private readonly subscription: CheckedSubscription,
  ) {}

  /** Has it run again, on a snapshot that is taken after this call. */
  refresh(tables: TableFacts): void {
    this.isStale = true;
    if (!this.isRefreshing) void this.runWhileStale(tables);
  }

  end(): void {
    this.ending.abort(unavailable("The subscription has ended"));
    this.host.index.delete(this);
    this.kept?.close();
  }

  private async runWhileStale(tables: TableFacts): Promise<void> {
    const { signal } = this.ending;
    this.isRefreshing = true;
    while (this.isStale && !signal.aborted) {
      const outcome = await this.host.runner.inTurn(() => this.run(tables));
      if (outcome === "try again") await pause(RETRY_MS, signal);
    }
    this.isRefreshing = false;
  }

  private async run(tables: TableFacts): Promise<"done" | "try again"> {
    const { index, reading } = this.host;
    // One who joins later may have written something that this snapshot lacks.
    const members = [...this.members];
    if (members.length === 0) return "done";
    this.isStale = false;
    const missed: Impact[] = [];
    const watches = new Watches();
    reading.set(this, missed);
    const outcomes: Outcome[] = [];
    for (const audience of await audiencesOf(members)) {
      const result = await this.execute(audience, (statement) => watches.note(statement, tables));
      outcomes.push({ members: audience.members, result });
    }
    reading.delete(this);
    if (this.ending.signal.aborted) return "done";

    index.set(this, watches.all);
    this.publish(outcomes.filter(({ result }) => !isOutOfService(result)));
    const failed = outcomes.filter(({ result }) => isOutOfService(result));
    for (const { members: waiting, result } of failed) {
      for (const member of waiting) if (!member.isAnswered) member.offer({ errors: result.errors ?? [] });
    }
    if (failed.length > 0) {
      this.isStale = true;
      return "try again";
    }
    for (const impact of missed) if (await isHit(watches.all, impact)) this.isStale = true;
    return "done";
  }

  private async execute(
    { caller }: Audience<Member>,
    onStatement: (statement: Statement) => void,
  ): Promise<OperationResult> {
    try {
      return await this.host.runner.execute(this.subscription, {
        ...(await caller),
        signal: this.ending.signal,
        onStatement,
      });
    } catch (error) {
      return { data: "null", errors: [error] };
    }
  }

  private publish(outcomes: readonly Outcome[]): void {
    if (outcomes.length === 0) return;
    const { runtime } = this.host.runner;
    let weight = 0;
    for (const { members, result } of outcomes) {
      const json = resultJson(runtime, members[0].subscriber.requestId, result);
      weight += stringWeight(json);
      const answer = result.data === "null" ? { errors: result.errors ?? [] } : { json };
      for (const member of members) member.offer(answer);
    }
    (this.kept ??= runtime.memory.open()).keepOnly(weight);
  }
}
