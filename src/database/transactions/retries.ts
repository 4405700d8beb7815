import { setTimeout as sleep } from "node:timers/promises";
import type { Deadline } from "../deadline";
import { outage, unavailable } from "../failures";
import type { Completed, Outcome } from "./attempt";
import type { Stats } from "./transaction";

/**
 * The longest pause before each retry; the pause itself is random. The first retry usually takes its locks in
 * the right order and simply waits for them, so it starts at once. The later ones spread a crowd out.
 */
const BACKOFF_MS = [0, 4, 16, 32, 64, 128, 256, 512, 1000, 1000, 1000];

export async function withRetries<T>(
  { deadline, stats, poolSize }: { deadline: Deadline; stats: Stats | undefined; poolSize: number },
  attempt: () => Promise<Outcome<T>>,
): Promise<Completed<T>> {
  let races = 0;
  let staleConnections = 0;
  for (;;) {
    const outcome = await attempt();
    if (outcome.kind === "done") return { result: outcome.result, readAfter: outcome.readAfter };

    if (outcome.kind === "stale connection") {
      staleConnections++;
      // Each of them has now left the pool. More than it holds means that new ones fail too.
      if (staleConnections > poolSize) throw outage(outcome.cause);
    } else {
      races++;
      if (races > BACKOFF_MS.length) {
        throw unavailable(`Other transactions got in the way of the operation ${races} times`, outcome.cause);
      }
      const longestPause = BACKOFF_MS[races - 1];
      if (longestPause > 0) await deadline.race(sleep(Math.random() * longestPause));
    }
    if (stats) stats.retries++;
  }
}
