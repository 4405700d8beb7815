import {
  type DocumentNode,
  execute,
  type ExecutionResult,
  type OperationDefinitionNode,
  OperationTypeNode,
} from "graphql";
import { handled } from "../database/waiting";
import { LostRace } from "../errors/errors";
import { isDryRun } from "../schema/dry-run";
import { executeOperation } from "./executor/execute";
import type { Variables } from "./variables/coerce-variables";
import { claimKey, type KeyedRequest, storeResponse } from "../history/storage/idempotency";
import { parseJson, stringifyJson } from "../sql/values/exact-json";
import type { Session } from "../unit-of-work/session";
import { checkIntrospection } from "./introspection";
import { checkVariables } from "./variables/check-variables";
import type { Footprint } from "./documents/measure-document";
import type { PreparedDocument } from "./documents/prepare-document";
import { causeOf } from "./errors/format-errors";
import { keyedRequest } from "./idempotency-key";
import { RequestError } from "./errors/request-error";
import { responseJson } from "./response-json";
import type { Runtime } from "./runtime";
import type { Caller } from "./caller";
import { read, write, type WriteAttempt } from "./transaction";

export interface OperationRequest {
  readonly text: string;
  readonly prepared: PreparedDocument;
  readonly operation: OperationDefinitionNode;
  readonly variables: Variables;
  readonly idempotencyKey: string | undefined;
  readonly readAfter: string | undefined;
}

export interface Answer {
  /** Already JSON: a mutation's result that cannot be written must fail before the commit, not after it. */
  readonly data: string;
  readonly errors?: readonly unknown[];
  readonly extensions?: { readonly revision?: string; readonly readAfter?: string };
}

interface Run {
  readonly runtime: Runtime;
  readonly caller: Caller;
  readonly request: OperationRequest;
  readonly document: DocumentNode;
  readonly coerced: Variables;
  readonly operationName: string | undefined;
}

/** Carries a failed mutation's errors out through the rollback. */
class MutationFailed extends Error {
  constructor(readonly errors: readonly unknown[]) {
    super("The mutation failed.");
  }
}

/** Throws only for a request that cannot start. Whatever fails later is in the answer. */
export async function runOperation(
  runtime: Runtime,
  caller: Caller,
  request: OperationRequest,
): Promise<Answer> {
  const { schema, limits } = runtime;
  const { prepared, operation } = request;
  if (!schema.getRootType(operation.operation) || operation.operation === OperationTypeNode.SUBSCRIPTION) {
    throw new RequestError(
      "GRAPHQL_VALIDATION_FAILED",
      `This server has no ${operation.operation} operations.`,
    );
  }
  const footprint = prepared.footprints.get(operation) as Footprint;
  const coerced = checkVariables(schema, operation, footprint, request.variables, limits);
  if (footprint.roots.has("__schema") || footprint.roots.has("__type")) {
    checkIntrospection(schema, prepared, operation, coerced, limits);
  }

  const run: Run = {
    runtime,
    caller,
    request,
    document: prepared.document,
    coerced,
    operationName: operation.name?.value,
  };
  try {
    if ([...footprint.roots].every((name) => name.startsWith("__"))) return await introspect(run);
    return await (operation.operation === OperationTypeNode.MUTATION ? mutate(run) : query(run));
  } catch (error) {
    return { data: "null", errors: error instanceof MutationFailed ? error.errors : [error] };
  }
}

async function introspect({ runtime, document, operationName, request }: Run): Promise<Answer> {
  const { schema } = runtime;
  return answerOf(
    runtime,
    await execute({ schema, document, operationName, variableValues: request.variables }),
  );
}

async function query(run: Run): Promise<Answer> {
  const { runtime, caller, request } = run;
  return answerOf(
    runtime,
    await read(runtime, caller, request.readAfter, (session) => executeOnce(run, session)),
  );
}

async function mutate(run: Run): Promise<Answer> {
  const { runtime, caller, request, operationName } = run;
  const dryRun = isDryRun(request.operation);
  const keyed = dryRun ? undefined : keyedRequest(runtime, caller, request);
  const { result, token } = await write(runtime, caller, { operationName, dryRun }, (attempt) =>
    keyed ? applyOnce(run, attempt, keyed) : apply(run, attempt),
  );
  const revision = await result.revision;
  const plain = revision === undefined && token === undefined;
  return { data: result.data(revision), extensions: plain ? undefined : { revision, readAfter: token } };
}

interface Applied {
  /** A `_revision` in it may be the operation's own, which is known only at the end. */
  readonly data: (revision: string | undefined) => string;
  readonly revision: Promise<string | undefined> | string | undefined;
}

async function apply(run: Run, attempt: WriteAttempt): Promise<Applied> {
  const session = await attempt.openSession();
  const { data, errors } = await executeOnce(run, session);
  if (errors?.length) throw new MutationFailed(errors);
  const json = responseJson(data, run.runtime.limits);
  return {
    data: (revision) => run.runtime.history?.settle(attempt.connection, json, revision) ?? json,
    ...(await attempt.finish(session)),
  };
}

async function applyOnce(run: Run, attempt: WriteAttempt, keyed: KeyedRequest): Promise<Applied> {
  const stored = await claimKey(attempt.connection, keyed);
  if (stored !== undefined) {
    const first = parseJson(stored) as { data: unknown; extensions: { revision?: string } };
    return { data: () => stringifyJson(first.data), revision: first.extensions.revision };
  }
  const applied = await apply(run, attempt);
  const revision = await applied.revision;
  const extensions = JSON.stringify({ revision });
  const response = `{"data":${applied.data(revision)},"extensions":${extensions}}`;
  // It travels with the COMMIT, and its failure is reported from there.
  void handled(storeResponse(attempt.connection, keyed, response));
  return applied;
}

async function executeOnce(run: Run, session: Session): Promise<ExecutionResult> {
  const { runtime, caller, document } = run;
  const result = await executeOperation({
    schema: runtime.schema,
    document,
    operation: run.request.operation,
    variables: run.coerced,
    session,
    history: runtime.history,
    mayReadHistory: () => runtime.mayReadHistory(caller.claims ?? {}),
    responseObjects: runtime.limits.responseObjects,
    signal: caller.signal,
  });
  // Execution turns every error into a result, but the transaction must see this one to try again.
  // Of a deadlock or a serialization failure it knows by itself.
  const lostRace = result.errors?.map(causeOf).find((cause) => cause instanceof LostRace);
  if (lostRace) throw lostRace;
  return result;
}

function answerOf({ limits }: Runtime, { data, errors }: ExecutionResult): Answer {
  return { data: responseJson(data, limits), errors };
}
