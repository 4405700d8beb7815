import { createSourceEventStream } from "graphql";
import { handled } from "../../database/waiting";
import { resultJson } from "../result-json";
import { withPassThroughVariables } from "../variables/coerce-variables";
import type { SubscriptionRunner } from "./runner";
import { type CheckedSubscription, type Subscriber, SubscriptionFailed, untilAborted } from "./subscriber";

/**
 * A subscription of the user's own. Its `subscribe` runs in one read, and each event is then resolved in another,
 * so resolvers have `context.uow` as in a query, and no transaction stays open in between.
 */
export async function eventResults(
  runner: SubscriptionRunner,
  subscription: CheckedSubscription,
  subscriber: Subscriber,
): Promise<AsyncGenerator<string>> {
  const { runtime } = runner;
  const { prepared, operation } = subscription.request;

  const events = await runner.read(subscription, await subscriber.newCaller(), async (_checked, session) => {
    const source = await createSourceEventStream({
      schema: runtime.schema,
      document: withPassThroughVariables(prepared.document, operation),
      variableValues: subscription.variables,
      contextValue: session.context,
    });
    if (!(Symbol.asyncIterator in source)) throw new SubscriptionFailed(source.errors ?? []);
    return endingWith(source[Symbol.asyncIterator](), subscriber.signal);
  });

  async function* results(): AsyncGenerator<string> {
    for (;;) {
      const event = await untilAborted(events.next(), subscriber.signal);
      if (!event || event.done) return;
      const result = await runner.persist(subscriber, (caller) =>
        runner.execute(subscription, caller, event.value),
      );
      if (result) yield resultJson(runtime, subscriber.requestId, result);
    }
  }
  return results();
}

function endingWith(events: AsyncIterator<unknown>, signal: AbortSignal): AsyncIterator<unknown> {
  const end = (): void => void handled(Promise.resolve().then(() => events.return?.()));
  if (signal.aborted) end();
  else signal.addEventListener("abort", end);
  return events;
}
