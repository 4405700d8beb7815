import { ApolloServer, type ApolloServerPlugin, type GraphQLRequestContext, HeaderMap } from "@apollo/server";
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from "@apollo/server/plugin/disabled";
import { type DocumentNode, type FormattedExecutionResult, Kind } from "graphql";
import type { MeteredCaller } from "../../execution/caller";
import type { PreparedDocument } from "../../execution/documents/prepare-document";
import { formatErrors } from "../../execution/errors/format-errors";
import { statusOf, unresolvedOperation } from "../../execution/errors/request-error";
import { runOperation } from "../../execution/operation";
import type { OperationResult } from "../../execution/request";
import type { Runtime } from "../../execution/runtime";
import type { Variables } from "../../execution/variables/coerce-variables";
import { parseJson, stringifyJson } from "../../sql/values/exact-json";

/** Apollo's context value. Resolvers get another, from the session. */
export interface ApolloContext {
  readonly caller: MeteredCaller;
  readonly contentType: string;
  /** Filled in on the way, for the log. */
  readonly logFields: LogFields;
}

export interface LogFields {
  operationName?: string;
  operationType?: string;
  codes?: unknown[];
}

const NO_DOCUMENT: DocumentNode = { kind: Kind.DOCUMENT, definitions: [] };

/**
 * Apollo Server speaks the HTTP protocol: methods, parameters and CSRF prevention. Every setting that
 * would follow NODE_ENV or APOLLO_* is fixed, so a server behaves the same wherever it runs.
 */
export async function startApollo(runtime: Runtime): Promise<ApolloServer<ApolloContext>> {
  const apollo = new ApolloServer<ApolloContext>({
    schema: runtime.schema,
    logger: runtime.log,
    csrfPrevention: true,
    introspection: true,
    includeStacktraceInErrorResponses: false,
    persistedQueries: false,
    documentStore: null,
    stopOnTerminationSignals: false,
    stringifyResult,
    plugins: [
      operationPlugin(runtime),
      ApolloServerPluginCacheControlDisabled(),
      ApolloServerPluginInlineTraceDisabled(),
      ApolloServerPluginLandingPageDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginUsageReportingDisabled(),
    ],
  });
  await apollo.start();
  return apollo;
}

/**
 * Takes over two steps. Apollo skips parsing and validation for a request that has a document, which
 * puts the limits ahead of both; and an operation that is answered here can own its transaction.
 */
function operationPlugin(runtime: Runtime): ApolloServerPlugin<ApolloContext> {
  return {
    requestDidStart() {
      let prepared: PreparedDocument | undefined;
      let refusal: unknown;
      return Promise.resolve({
        didResolveSource(context) {
          try {
            prepared = runtime.documents.prepare(context.source, context.contextValue.caller.memory);
          } catch (error) {
            refusal = error;
          }
          (context as { document?: DocumentNode }).document = prepared?.document ?? NO_DOCUMENT;
          return Promise.resolve();
        },

        async responseForOperation(context) {
          try {
            if (!prepared) throw refusal;
            return respond(runtime, context.contextValue, 200, await run(runtime, context, prepared));
          } catch (error) {
            return respond(runtime, context.contextValue, statusOf(error), { errors: [error] });
          }
        },
      });
    },
  };
}

function run(
  runtime: Runtime,
  {
    request,
    operation,
    source = "",
    contextValue: { caller, logFields },
  }: GraphQLRequestContext<ApolloContext>,
  prepared: PreparedDocument,
): Promise<OperationResult> {
  if (!operation) throw unresolvedOperation(request.operationName);

  logFields.operationName = operation.name?.value;
  logFields.operationType = operation.operation;

  // Apollo has read a GET request's variables with JSON.parse, which rounds long numbers.
  const inUrl = request.http?.method === "GET" && new URLSearchParams(request.http.search).get("variables");
  return runOperation(runtime, caller, {
    text: source,
    prepared,
    operation,
    variables: inUrl ? (parseJson(inUrl) as Variables) : (request.variables ?? {}),
    idempotencyKey: request.http?.headers.get("idempotency-key"),
    readAfter: request.http?.headers.get("relata-read-after"),
  });
}

function respond(
  { model, log, documents }: Runtime,
  { caller: { requestId }, contentType, logFields }: ApolloContext,
  status: number,
  { data, errors: thrown, extensions }: Partial<OperationResult>,
): {
  http: { status: number; headers: HeaderMap };
  body: { kind: "single"; singleResult: FormattedExecutionResult };
} {
  const hidesNames = !documents.policy.introspection;
  const errors = thrown?.length ? formatErrors({ model, log, requestId, hidesNames }, thrown) : undefined;
  logFields.codes = errors && [...new Set(errors.map((error) => error.extensions?.code))];
  return {
    http: { status, headers: new HeaderMap([["content-type", contentType]]) },
    body: {
      kind: "single",
      singleResult: { errors, data: data === undefined ? data : { json: data }, extensions },
    },
  };
}

/** `data` comes from `respond`, and is JSON already. */
function stringifyResult({ errors, data, extensions }: FormattedExecutionResult): string {
  // Added up, since `join` would copy a large text once more.
  let text = errors ? `"errors":${stringifyJson(errors)}` : "";
  if (data) text += `${text && ","}"data":${data.json as string}`;
  if (extensions) text += `${text && ","}"extensions":${stringifyJson(extensions)}`;
  return `{${text}}\n`;
}
