/*
 * One operation, from a prepared document to its result, whatever transport brought it. Its variables are
 * checked, and then it runs in one transaction: a query on a snapshot, a mutation to a commit or not at all.
 */
import { execute, OperationTypeNode } from "graphql";
import { EVERY_COMMIT, type ReadAfter } from "../database/database";
import { WEIGHTS } from "../memory/weights";
import { observeOperation } from "../telemetry/operations";
import { type Caller, type MeteredCaller, withMemory } from "./caller";
import { causeOf, explainRefusal } from "./errors/format-errors";
import { RequestError } from "./errors/request-error";
import { executeOperation } from "./executor/execute";
import { checkIntrospection } from "./introspection";
import { introspectionAnswersOf } from "./introspection-answers";
import { MutationFailed, runMutation } from "./mutation";
import type { CheckedOperation, OperationRequest, OperationResult } from "./request";
import { responseJson } from "./response-json";
import type { Runtime } from "./runtime";
import { read } from "./transaction";
import { checkVariables } from "./variables/check-variables";

/** Throws only for a request that cannot start. Whatever fails later is in the result. */
export function runOperation(
  runtime: Runtime,
  caller: Caller,
  request: OperationRequest,
): Promise<OperationResult> {
  return observeOperation(
    request.operation,
    caller,
    () => withMemory(runtime.memory, caller, (metered) => checkAndRun(runtime, metered, request)),
    (error) => explainRefusal(runtime.model, causeOf(error)),
  );
}

async function checkAndRun(
  runtime: Runtime,
  caller: MeteredCaller,
  request: OperationRequest,
): Promise<OperationResult> {
  const { schema, limits } = runtime;
  const { prepared, operation } = request;
  if (operation.operation === OperationTypeNode.SUBSCRIPTION && schema.getSubscriptionType()) {
    throw new RequestError(
      "GRAPHQL_VALIDATION_FAILED",
      'A subscription needs a WebSocket with the graphql-ws protocol, or the header "Accept: text/event-stream".',
    );
  }
  if (!schema.getRootType(operation.operation)) {
    throw new RequestError(
      "GRAPHQL_VALIDATION_FAILED",
      `This server has no ${operation.operation} operations.`,
    );
  }

  const measures = prepared.measuresByOperation.get(operation)!;
  const variables = checkVariables(schema, operation, measures, request.variables, limits, caller.memory);
  if (measures.roots.has("__schema") || measures.roots.has("__type")) {
    const known = introspectionAnswersOf(runtime).find(request);
    if (known) return known;
    const values = checkIntrospection(schema, prepared, operation, variables, limits);
    caller.memory.take(values * WEIGHTS.introspectedValue);
  }

  const checked: CheckedOperation = { runtime, caller, request, variables };
  const onlyIntrospects = [...measures.roots].every((name) => name.startsWith("__"));
  try {
    if (onlyIntrospects) return await runIntrospection(checked);
    if (operation.operation === OperationTypeNode.MUTATION) return await runMutation(checked);
    return await runQuery(checked);
  } catch (error) {
    return { data: "null", errors: error instanceof MutationFailed ? error.errors : [error] };
  }
}

/** It needs no transaction, and so works while the database is away. */
async function runIntrospection({ runtime, caller, request }: CheckedOperation): Promise<OperationResult> {
  const { data, errors } = await execute({
    schema: runtime.schema,
    document: request.prepared.document,
    operationName: request.operation.name?.value,
    variableValues: request.variables,
  });
  const result = { data: responseJson(data, runtime.limits, caller.memory), errors };
  return introspectionAnswersOf(runtime).keep(request, result);
}

async function runQuery(checked: CheckedOperation): Promise<OperationResult> {
  const { runtime, caller } = checked;
  const { data, errors } = await read(runtime, caller, await mustSee(checked), (session) =>
    executeOperation(checked, session),
  );
  return { data: responseJson(data, runtime.limits, caller.memory), errors };
}

/** A snapshot cannot add to the feed, so a query that reads the feed has it brought up to date beforehand. */
async function mustSee({
  runtime: { history, model },
  request,
}: CheckedOperation): Promise<ReadAfter | undefined> {
  const { roots } = request.prepared.measuresByOperation.get(request.operation)!;
  const readsFeed =
    request.operation.operation === OperationTypeNode.QUERY && roots.has(model.feedNames.changeFeed);
  if (!history || !readsFeed) return request.readAfter;
  return (await history.feed.catchUp()).readAfter ?? EVERY_COMMIT;
}
