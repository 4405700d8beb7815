import type { Feed } from "../../history/feed/feed";
import type { FeedEntry, FeedPage, HistoryPageArguments } from "../../history/history-reader";
import type { Caller } from "../caller";
import { executionFor } from "../executor/execute";
import { resultJson } from "../result-json";
import { isOutOfService, isUnavailable, type SubscriptionRunner } from "./runner";
import { type CheckedSubscription, type Subscriber, SubscriptionFailed } from "./subscriber";

/**
 * The feed for one subscriber, whose start is fixed by the time this resolves. It reads at its own pace from its own
 * cursor, just as a client that polls would, so nothing is kept for one that falls behind.
 */
export async function feedResults(
  runner: SubscriptionRunner,
  feed: Feed,
  subscription: CheckedSubscription,
  subscriber: Subscriber,
  after: string | undefined,
): Promise<AsyncGenerator<string>> {
  const { runtime } = runner;
  const readPage = (caller: Caller, args: HistoryPageArguments): Promise<FeedPage> =>
    runner.read(subscription, caller, async (checked, session) => {
      const history = await executionFor(checked, session).permittedHistory(
        runtime.model.feedNames.changeFeed,
      );
      return history.feed(args);
    });

  async function resultFor(entry: FeedEntry, caller: Caller): Promise<string> {
    const result = await runner.execute(subscription, caller, entry);
    if (isOutOfService(result)) throw result.errors?.find(isUnavailable);
    // To go on would be to skip it.
    if (result.data === "null") throw new SubscriptionFailed(result.errors ?? []);
    return resultJson(runtime, caller.requestId, result);
  }

  async function* follow(start: string): AsyncGenerator<string> {
    for (let cursor = start; ;) {
      const { sameClaims } = subscriber;
      const page = await runner.persist(subscriber, (caller) => readPage(caller, { after: cursor }));
      if (!page) return;
      for (const entry of page.entries) {
        const json = await runner.persist(subscriber, (caller) => resultFor(entry, caller));
        // What the page holds was judged by the earlier claims.
        if (json === undefined || sameClaims.aborted) break;
        yield json;
        cursor = entry.cursor;
      }
      if (sameClaims.aborted) continue;
      cursor = page.cursor;
      if (!page.hasMore) await feed.waitBeyond(feed.cursors.read(cursor), sameClaims);
    }
  }

  await feed.catchUp();
  const { cursor } = await readPage(await subscriber.newCaller(), { after, first: 0 });
  return follow(cursor);
}
