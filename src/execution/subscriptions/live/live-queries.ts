import { pause } from "../../../database/waiting";
import type { Feed } from "../../../history/feed/feed";
import type { FeedPosition } from "../../../history/feed/positions";
import { readChanges } from "../../../history/feed/read-changes";
import { entryOf } from "../../../model/maps";
import { loggable } from "../../errors/loggable";
import { isUnavailable, RETRY_MS, type SubscriptionRunner } from "../runner";
import { type CheckedSubscription, type Subscriber, SubscriptionFailed } from "../subscriber";
import { Impact } from "./impact";
import { LiveQuery, type LiveQueryHost, Member } from "./live-query";
import { samenessOf } from "./sameness";
import { TableFacts } from "./table-facts";
import { WatchIndex } from "./watch-index";

/*
 * While a server has live queries it follows the feed, once for all of them, and runs again those whose watches a
 * revision hits. A query knows its watches only after it has run, so the revisions that arrive during a run are
 * kept, and are held against the new watches afterwards.
 */

/** After revisions that hit nothing, the next are left to gather for so long, and cost writers less by the batch. */
const REST_MS = 100;

/** Of the feed, from the first live query to the last. */
interface Following {
  readonly stop: AbortController;
  /** Resolves once no later commit can be missed. */
  readonly started: Promise<TableFacts>;
}

export class LiveQueries {
  private readonly queries = new Map<string, LiveQuery>();
  private readonly host: LiveQueryHost;
  private following: Following | undefined;

  constructor(
    runner: SubscriptionRunner,
    private readonly feed: Feed,
  ) {
    this.host = { runner, index: new WatchIndex(), reading: new Map() };
  }

  /** The current result, and each one after it that differs. */
  async *results(subscription: CheckedSubscription, subscriber: Subscriber): AsyncGenerator<string> {
    let last: string | undefined;
    while (!subscriber.signal.aborted) {
      // With other claims it is another caller, and so another query.
      const { sameClaims } = subscriber;
      const member = await this.join(subscription, subscriber, sameClaims, last !== undefined);
      for (let answer; (answer = await member.take(sameClaims));) {
        if ("errors" in answer) throw new SubscriptionFailed(answer.errors);
        if (answer.json !== last) yield (last = answer.json);
      }
    }
  }

  private async join(
    subscription: CheckedSubscription,
    subscriber: Subscriber,
    until: AbortSignal,
    isAnswered: boolean,
  ): Promise<Member> {
    const member = Object.assign(new Member(subscriber), { isAnswered });
    const caller = await subscriber.newCaller();
    if (until.aborted) return member;
    const { text, operation, variables } = subscription.request;
    const key = samenessOf([text, operation.name?.value, variables, caller.claims, caller.entries]);
    const query = entryOf(this.queries, key, () => new LiveQuery(this.host, subscription));
    query.members.add(member);
    until.addEventListener("abort", () => this.leave(key, query, member));
    query.refresh(await (this.following ??= this.startFollowing()).started);
    return member;
  }

  private leave(key: string, query: LiveQuery, member: Member): void {
    query.members.delete(member);
    if (query.members.size > 0) return;
    query.end();
    this.queries.delete(key);
    if (this.queries.size > 0) return;
    this.following?.stop.abort();
    this.following = undefined;
  }

  private startFollowing(): Following {
    const stop = new AbortController();
    const { model } = this.host.runner.runtime;
    const started = Promise.all([
      this.feed.catchUp(),
      this.feed.read((connection) => TableFacts.load(connection, model)),
    ]).then(
      ([{ position }, tables]) => {
        void this.follow(position, tables, stop.signal);
        return tables;
      },
      (error: unknown) => {
        if (this.following?.stop === stop) this.following = undefined;
        throw error;
      },
    );
    return { stop, started };
  }

  private async follow(start: FeedPosition, tables: TableFacts, signal: AbortSignal): Promise<void> {
    for (let position = start; ;) {
      await this.feed.waitBeyond(position, signal);
      if (signal.aborted) return;
      try {
        const { impact, end } = await this.nextImpact(position, tables);
        position = end;
        if (!impact) continue;
        for (const missed of this.host.reading.values()) missed.push(impact);
        const hit = await this.host.index.hitBy(impact);
        for (const query of hit) query.refresh(tables);
        if (hit.size === 0) await pause(REST_MS, signal);
      } catch {
        // The database is away. The same revisions will be there when it is back.
        await pause(RETRY_MS, signal);
      }
    }
  }

  private async nextImpact(
    after: FeedPosition,
    tables: TableFacts,
  ): Promise<{ impact?: Impact; end: FeedPosition }> {
    const { feed } = this;
    try {
      return await feed.read(async (connection) => {
        const { changes, end } = await readChanges(connection, feed.format.registry, after);
        if (changes?.length === 0) return { end };
        const impact = new Impact(feed, tables, changes);
        // It keeps the answers, which would otherwise take a transaction of their own.
        await impact.hits(this.host.index.watchedRoutes(), connection);
        return { impact, end };
      });
    } catch (error) {
      if (isUnavailable(error)) throw error;
      // Revisions that were pruned, or lost in a failover, may have changed anything.
      this.host.runner.runtime.log.warn(
        { error: loggable(error) },
        "live queries lost their place in the feed",
      );
      return { impact: new Impact(feed, tables), end: (await feed.catchUp()).position };
    }
  }
}
