import { type GraphQLFormattedError, OperationTypeNode } from "graphql";
import type { Claims } from "../../api/hooks";
import { RelataError } from "../../errors/errors";
import { actorOf, type Caller } from "../../execution/caller";
import { formatErrors } from "../../execution/errors/format-errors";
import { runOperation } from "../../execution/operation";
import type { OperationRequest } from "../../execution/request";
import { resultJson } from "../../execution/result-json";
import { type Subscriber, SubscriptionFailed } from "../../execution/subscriptions/subscriber";
import type { Subscriptions } from "../../execution/subscriptions/subscriptions";
import type { MemoryShare } from "../../memory/budget";
import { stringWeight, valueWeight, WEIGHTS } from "../../memory/weights";
import type { LogFields } from "../answers/answer";
import type { ServerRuntime } from "../start-runtime";

/** What ended an operation, as its client may see it. */
export class OperationFailed extends Error {
  constructor(readonly errors: readonly GraphQLFormattedError[]) {
    super("The operation failed.");
  }
}

/** What the operations of one connection share. */
export interface OperationHost {
  readonly runtime: ServerRuntime;
  readonly subscriptions: Subscriptions;
  readonly claims: () => Claims;
  readonly context: () => Promise<object | undefined>;
  readonly operations: Set<ClientOperation>;
}

/** One operation of a connected client: a subscription, or a query or a mutation with its one result. */
export class ClientOperation implements Subscriber {
  private readonly ending = new AbortController();
  private claimsEnding = new AbortController();
  private readonly memory: MemoryShare;
  private readonly startedAt = performance.now();
  private readonly logFields: LogFields = {};
  private results = 0;
  /** Why the server ended it, if it did. */
  private refusal: { readonly error: unknown } | undefined;

  constructor(
    private readonly host: OperationHost,
    readonly requestId: string,
  ) {
    this.memory = host.runtime.memory.open();
    host.operations.add(this);
  }

  get signal(): AbortSignal {
    return this.ending.signal;
  }

  get sameClaims(): AbortSignal {
    return this.claimsEnding.signal;
  }

  async newCaller(): Promise<Caller> {
    const { requestId, signal, host } = this;
    const claims = host.claims();
    const stats = { statements: 0, retries: 0 };
    return { requestId, claims, actor: actorOf(claims), entries: await host.context(), signal, stats };
  }

  /** Gives the responses as JSON. Whatever goes wrong, also at the start, they throw as `OperationFailed`. */
  async open(readRequest: (memory: MemoryShare) => OperationRequest): Promise<AsyncGenerator<string>> {
    const results = this.start(readRequest);
    await results.catch(() => undefined);
    return this.report(results);
  }

  claimsChanged(): void {
    const earlier = this.claimsEnding;
    this.claimsEnding = new AbortController();
    earlier.abort();
  }

  /** Ends a subscription with an error. A query or a mutation was admitted in time, and runs to its end. */
  refuse(error: unknown): void {
    if (this.logFields.operationType !== OperationTypeNode.SUBSCRIPTION) return;
    this.refusal = { error };
    this.cancel();
  }

  cancel(): void {
    this.ending.abort(ENDED);
    this.claimsEnding.abort(ENDED);
    this.memory.close();
    this.host.operations.delete(this);
  }

  private async start(
    readRequest: (memory: MemoryShare) => OperationRequest,
  ): Promise<AsyncIterable<string> | string[]> {
    const { runtime, subscriptions } = this.host;
    const { memory } = this;
    runtime.inFlight.admit();
    const request = readRequest(memory);
    memory.take(WEIGHTS.request + stringWeight(request.text) + valueWeight(request.variables));
    this.logFields.operationName = request.operation.name?.value;
    this.logFields.operationType = request.operation.operation;
    if (request.operation.operation === OperationTypeNode.SUBSCRIPTION) {
      return subscriptions.open(this, request, memory);
    }
    const running = this.newCaller().then((caller) => runOperation(runtime, { ...caller, memory }, request));
    return [resultJson(runtime, this.requestId, await runtime.inFlight.track(running))];
  }

  private async *report(results: Promise<AsyncIterable<string> | string[]>): AsyncGenerator<string> {
    const { requestId, logFields } = this;
    const { model, log, documents } = this.host.runtime;
    const reporter = { model, log, requestId, hidesNames: !documents.policy.introspection };
    let thrown: readonly unknown[] = [];
    let failure: OperationFailed | undefined;
    try {
      for await (const json of await results) {
        if (this.signal.aborted) break;
        this.results++;
        yield json;
      }
    } catch (error) {
      if (!this.signal.aborted) thrown = error instanceof SubscriptionFailed ? error.errors : [error];
    } finally {
      this.cancel();
      const errors = formatErrors(reporter, this.refusal ? [this.refusal.error] : thrown);
      failure = errors.length > 0 ? new OperationFailed(errors) : undefined;
      const codes = failure && errors.map(({ extensions }) => extensions?.code);
      const durationMs = Math.round(performance.now() - this.startedAt);
      log.info({ requestId, ...logFields, codes, results: this.results, durationMs }, "operation");
    }
    if (failure) throw failure;
  }
}

const ENDED = new RelataError("UNAVAILABLE", "The client has gone, so the operation was stopped.");
