import type {
  BaseContext,
  GraphQLRequestContext,
  GraphQLRequestListener,
  GraphQLResponse,
} from "@apollo/server";
import { type DocumentNode, type ExecutionResult, type GraphQLError, Kind } from "graphql";
import type { MeteredCaller } from "../../execution/caller";
import { statusOf } from "../../execution/errors/request-error";
import { runOperation } from "../../execution/operation";
import { type OperationParameters, preparedRequestOf } from "../../execution/parameters";
import type { OperationRequest, OperationResult } from "../../execution/request";
import { responseText } from "../../execution/result-json";
import type { Runtime } from "../../execution/runtime";
import type { Variables } from "../../execution/variables/coerce-variables";
import { stringifyJson } from "../../sql/values/exact-json";
import { type Answer, logFieldsOf, type Question } from "../answers/answer";
import { announceDocument } from "./document-hooks";
import { FieldWatch } from "./field-watch";
import { overriding } from "./overriding";
import { PlainData } from "./plain-data";
import { ReportedErrors } from "./reported-errors";

type Context = GraphQLRequestContext<BaseContext>;
type Listener = GraphQLRequestListener<BaseContext>;

/** Apollo copies the context value, and this key with it. */
const REQUEST = Symbol("request");
/** Apollo parses a request that has no document, with no limit. */
const NO_DOCUMENT: DocumentNode = { kind: Kind.DOCUMENT, definitions: [] };

/** One operation on its way through Apollo's pipeline. */
export class PluginRequest {
  private readonly listeners: Listener[] = [];
  private readonly errors: ReportedErrors;
  /** Absent if its document was refused. */
  private request: OperationRequest | undefined;
  private refusal: { readonly status: number; readonly errors: GraphQLError[] } | undefined;
  private result: OperationResult | undefined;
  private data: PlainData | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly caller: MeteredCaller,
    private readonly question: Question,
    private readonly parameters: OperationParameters,
  ) {
    this.errors = new ReportedErrors(runtime, caller.requestId);
  }

  static of(contextValue: object): PluginRequest {
    return (contextValue as { [REQUEST]: PluginRequest })[REQUEST];
  }

  /** What resolvers get, less `uow`. They also get whatever a plugin adds to it. */
  contextValue(): BaseContext {
    const { entries, claims, requestId } = this.caller;
    return { ...entries, claims, requestId, [REQUEST]: this };
  }

  /** Gives the listener whose hooks come before those of the application's plugins. */
  start(context: Context): Listener {
    Object.assign(context, { requestIsBatched: this.question.isBatched ?? false });
    return {
      didResolveSource: () => this.prepare(context),
      didResolveOperation: () => {
        if (!this.refusal) return Promise.resolve();
        Object.assign(context, { document: undefined });
        return Promise.reject(this.refusal.errors[0]);
      },
      didEncounterErrors: () => {
        if (this.refusal) Object.assign(context, { errors: this.refusal.errors });
        return Promise.resolve();
      },
      willSendResponse: () => {
        this.completeResponse(context);
        return Promise.resolve();
      },
    };
  }

  /** Takes a plugin's listener, and gives what Apollo is to call of it. */
  join(listener: Listener): Listener {
    this.listeners.push(listener);
    return overriding(listener, {
      didResolveSource: undefined,
      didResolveOperation: async (context) =>
        this.refusal ? undefined : listener.didResolveOperation?.(context),
    });
  }

  async execute(contextValue: object, variables: Variables = {}): Promise<ExecutionResult> {
    const { idempotencyKey, readAfter } = this.question;
    const fields = FieldWatch.in(contextValue);
    const entries = { ...contextValue, ...fields?.entries };
    Reflect.deleteProperty(entries, REQUEST);
    const caller = { ...this.caller, entries, watchesFields: fields !== undefined };
    try {
      const request = { ...this.request!, variables, idempotencyKey, readAfter };
      const result = (this.result = await runOperation(this.runtime, caller, request));
      const errors = result.errors && this.errors.report(result.errors);
      fields?.endAll(errors);
      this.data = new PlainData(result, request.operation, caller.memory);
      return { errors, data: this.data.value, extensions: result.extensions && { ...result.extensions } };
    } catch (error) {
      return { errors: this.refuse(error) };
    }
  }

  answerOf({ http, body }: GraphQLResponse): Answer {
    if (body.kind !== "single") {
      throw new Error("A plugin gave an incremental response, which cannot be sent.");
    }
    const { errors, extensions } = body.singleResult;
    const shared = errors || extensions ? undefined : this.data?.unreadResponseIn(body.singleResult);
    const data = shared ? undefined : body.singleResult.data;
    return {
      status: http.status ?? 200,
      headers: http.headers,
      body:
        shared ?? responseText({ errors, data: data === undefined ? data : stringifyJson(data), extensions }),
      logFields: logFieldsOf(this.request?.operation, errors),
      readAfter: this.result?.extensions?.readAfter,
    };
  }

  private async prepare(context: Context): Promise<void> {
    const { parameters, caller, runtime } = this;
    const { source: text = "", request, metrics } = context;
    if (parameters.hash !== undefined) {
      request.extensions = { ...request.extensions, persistedQuery: parameters.extensions?.persistedQuery };
      metrics.persistedQueryHit = parameters.query === undefined;
      metrics.persistedQueryRegister = parameters.query !== undefined;
    }
    await announceDocument(runtime.documents, this.listeners, context, caller.memory);
    try {
      const asked = { ...parameters, operationName: request.operationName };
      this.request = preparedRequestOf(runtime.documents, asked, text, caller.memory);
    } catch (error) {
      this.refuse(error);
    }
    Object.assign(context, { document: this.request?.prepared.document ?? NO_DOCUMENT });
  }

  private refuse(error: unknown): GraphQLError[] {
    this.refusal = { status: statusOf(error), errors: this.errors.report([error]) };
    return this.refusal.errors;
  }

  /** Apollo has written the errors in its own way, which would show a bug's message to the client. */
  private completeResponse({ response: { http, body }, errors }: Context): void {
    if (body?.kind !== "single") return;
    if (errors) {
      body.singleResult.errors = this.errors.forClient(errors);
      http.status = this.refusal?.status ?? this.errors.statusForPlugins(errors[0]) ?? http.status;
    }
    this.data?.showIn(body.singleResult);
  }
}
