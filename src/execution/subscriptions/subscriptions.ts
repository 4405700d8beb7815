import { type FieldNode, getArgumentValues, type GraphQLField } from "graphql";
import { collectFields } from "graphql/execution/collectFields";
import type { HistoryPageArguments } from "../../history/history-reader";
import type { MemoryShare } from "../../memory/budget";
import { countSubscriber } from "../../telemetry/operations";
import { RequestError } from "../errors/request-error";
import { limitExceeded } from "../limits";
import type { OperationRequest } from "../request";
import type { Runtime } from "../runtime";
import { checkVariables } from "../variables/check-variables";
import { eventResults } from "./event-results";
import { feedResults } from "./feed-results";
import { LiveQueries } from "./live/live-queries";
import { SubscriptionRunner } from "./runner";
import type { CheckedSubscription, Subscriber } from "./subscriber";

/** The subscriptions of one server, whatever transport brought them: live queries, the feed, and the user's own. */
export class Subscriptions {
  private readonly runner: SubscriptionRunner;
  private readonly liveQueries: LiveQueries | undefined;
  private count = 0;

  constructor(private readonly runtime: Runtime) {
    this.runner = new SubscriptionRunner(runtime, Math.ceil(runtime.database.poolSize / 2));
    this.liveQueries = runtime.history && new LiveQueries(this.runner, runtime.history.feed);
  }

  /**
   * Gives the responses as JSON. Nothing that happens after this has resolved is missed. They are made only as
   * they are asked for, and end with the subscriber's signal, which must be aborted in the end.
   */
  async open(
    subscriber: Subscriber,
    request: OperationRequest,
    memory: MemoryShare,
  ): Promise<AsyncIterable<string>> {
    const { schema, limits, history } = this.runtime;
    const { prepared, operation } = request;
    const measures = prepared.measuresByOperation.get(operation)!;
    const variables = checkVariables(schema, operation, measures, request.variables, limits, memory);
    const subscription = { request, variables };
    const { field, node } = this.rootFieldOf(subscription);
    this.admit(subscriber.signal);
    countSubscriber(subscriber.signal);

    if (field.subscribe || !history || !this.liveQueries) {
      return eventResults(this.runner, subscription, subscriber);
    }
    if (field.name !== this.runtime.model.feedNames.changeFeed) {
      return started(this.liveQueries.results(subscription, subscriber));
    }
    const { after } = getArgumentValues(field, node, variables) as HistoryPageArguments;
    return feedResults(this.runner, history.feed, subscription, subscriber, after ?? undefined);
  }

  private rootFieldOf({ request, variables }: CheckedSubscription): {
    field: GraphQLField<unknown, unknown>;
    node: FieldNode;
  } {
    const { schema } = this.runtime;
    const type = schema.getSubscriptionType();
    if (!type) {
      throw new RequestError("GRAPHQL_VALIDATION_FAILED", "This server has no subscription operations.");
    }
    const fragments = Object.fromEntries(request.prepared.fragments);
    const roots = [
      ...collectFields(schema, fragments, variables, type, request.operation.selectionSet).values(),
    ];
    // Validation cannot know what variables make of @skip and @include.
    const node = roots.length === 1 ? roots[0][0] : undefined;
    if (node && node.name.value in type.getFields()) {
      return { field: type.getFields()[node.name.value], node };
    }
    throw new RequestError(
      "GRAPHQL_VALIDATION_FAILED",
      "A subscription must select exactly one top level field.",
    );
  }

  private admit(until: AbortSignal): void {
    const { subscriptions } = this.runtime.limits;
    until.throwIfAborted();
    if (this.count >= subscriptions) {
      throw limitExceeded(
        `This server has ${subscriptions} subscriptions already.`,
        "Add a server",
        "subscriptions",
      );
    }
    this.count++;
    until.addEventListener("abort", () => this.count--);
  }
}

/** Waits for the first result, and gives it again with the others. */
async function started(results: AsyncGenerator<string>): Promise<AsyncIterable<string>> {
  let first: IteratorResult<string> | undefined = await results.next();
  const next = async (): Promise<IteratorResult<string>> => {
    const waiting = first;
    first = undefined;
    return waiting ?? results.next();
  };
  return { [Symbol.asyncIterator]: () => ({ next }) };
}
