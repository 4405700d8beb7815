/*
 * From what a client sent to the text of the response, for an operation with one result. Nothing here knows
 * the host, and nothing throws: whatever goes wrong is an answer too.
 */
import type { IncomingMessage } from "node:http";
import { type GraphQLFormattedError, type OperationDefinitionNode, OperationTypeNode } from "graphql";
import type { ReadAfter } from "../../database/database";
import type { MeteredCaller } from "../../execution/caller";
import { formatErrors } from "../../execution/errors/format-errors";
import { RequestError, statusOf } from "../../execution/errors/request-error";
import { runOperation } from "../../execution/operation";
import { operationRequestOf } from "../../execution/parameters";
import { responseText } from "../../execution/result-json";
import type { Runtime } from "../../execution/runtime";

export interface Question {
  /** `query`, `variables` and the rest, as they were sent. */
  readonly parameters: unknown;
  readonly idempotencyKey: string | undefined;
  readonly readAfter: ReadAfter | undefined;
  /** The request that brought it, if one did. */
  readonly http?: IncomingMessage;
  readonly isBatched?: boolean;
}

export interface Answer {
  readonly status: number;
  readonly headers?: Iterable<readonly [string, string]>;
  /** Bytes are shared with other requests. */
  readonly body: string | Buffer;
  readonly logFields: LogFields;
  /** What a later query must have a replica catch up with, to see this one's writes. */
  readonly readAfter?: string;
}

export interface LogFields {
  operationName?: string;
  operationType?: string;
  codes?: unknown[];
}

export type Answerer = (caller: MeteredCaller, question: Question) => Promise<Answer>;

/** What a server's operations go through. */
export interface Pipeline {
  readonly answer: Answerer;
  /** Told of a request that was refused before it got as far as `answer`. */
  readonly reportRefusal?: (error: unknown) => Promise<void>;
  readonly stop?: () => Promise<void>;
}

/** For a server without plugins, which has no use for the steps between them. */
export function directPipeline(runtime: Runtime): Pipeline {
  return { answer: directAnswerer(runtime) };
}

function directAnswerer(runtime: Runtime): Answerer {
  return async (caller, { parameters, idempotencyKey, readAfter, http }) => {
    let operation: OperationDefinitionNode | undefined;
    try {
      const request = operationRequestOf(runtime.documents, parameters, caller.memory);
      operation = request.operation;
      if (http?.method === "GET") demandQuery(operation);
      const result = await runOperation(runtime, caller, { ...request, idempotencyKey, readAfter });
      const errors = result.errors && clientErrors(runtime, caller.requestId, result.errors);
      const { extensions } = result;
      return {
        status: 200,
        body: result.sharedResponse ?? responseText({ errors, data: result.data, extensions }),
        logFields: logFieldsOf(operation, errors),
        readAfter: extensions?.readAfter,
      };
    } catch (error) {
      return refusal(runtime, caller.requestId, error, operation);
    }
  };
}

/** The answer for an operation that could not start. */
export function refusal(
  runtime: Runtime,
  requestId: string,
  error: unknown,
  operation?: OperationDefinitionNode,
): Answer {
  const errors = clientErrors(runtime, requestId, [error]);
  return {
    status: statusOf(error),
    body: responseText({ errors }),
    logFields: logFieldsOf(operation, errors),
  };
}

export function clientErrors(
  { model, log, documents }: Runtime,
  requestId: string,
  thrown: readonly unknown[],
): GraphQLFormattedError[] {
  return formatErrors({ model, log, requestId, hidesNames: !documents.policy.introspection }, thrown);
}

export function logFieldsOf(
  operation: OperationDefinitionNode | undefined,
  errors: readonly GraphQLFormattedError[] | undefined,
): LogFields {
  return {
    operationName: operation?.name?.value,
    operationType: operation?.operation,
    codes: errors?.length ? [...new Set(errors.map(({ extensions }) => extensions?.code))] : undefined,
  };
}

/** `startedAt` is a reading of `performance.now()`. */
export function logAnswer(
  { log }: Runtime,
  { requestId, stats }: Pick<MeteredCaller, "requestId" | "stats">,
  { status, logFields }: Answer,
  startedAt: number,
): void {
  const durationMs = Math.round((performance.now() - startedAt) * 10) / 10;
  log.info({ requestId, ...logFields, status, durationMs, ...stats }, "operation");
}

function demandQuery({ operation }: OperationDefinitionNode): void {
  if (operation === OperationTypeNode.QUERY) return;
  const problem = `GET requests only support query operations, not ${operation} operations`;
  throw new RequestError("BAD_REQUEST", problem, 405);
}
