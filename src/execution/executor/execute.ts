import { execute, type ExecutionResult, OperationTypeNode } from "graphql";
import { LostRace } from "../../errors/errors";
import { ExecutionContext } from "../../schema/context/execution-context";
import { endResolverSpans } from "../../telemetry/graphql-instrumentation";
import type { Session } from "../../unit-of-work/session";
import { causeOf } from "../errors/format-errors";
import type { CheckedOperation } from "../request";
import { withPassThroughVariables } from "../variables/coerce-variables";
import { runCompiled } from "./compiled-operations";

/**
 * Runs the resolvers, for one attempt. Whatever one of them threw is in `errors[].originalError`, and a
 * mutation with any error has `data: null`.
 */
export async function executeOperation(
  checked: CheckedOperation,
  session: Session,
): Promise<ExecutionResult> {
  const execution = executionFor(checked, session);
  const result = await untilStopped(execution, checked.caller.signal, () =>
    runExecutor(checked, session.context),
  );

  // Executors turn every error into a result, but the transaction must see this one to try again.
  // Of a deadlock or a serialization failure it knows by itself.
  const lostRace = result.errors?.map(causeOf).find((cause) => cause instanceof LostRace);
  if (lostRace) throw lostRace;
  return execution.isMutation && result.errors ? { data: null, errors: result.errors } : result;
}

export function executionFor(
  { runtime, caller, request }: CheckedOperation,
  session: Session,
): ExecutionContext {
  return new ExecutionContext({
    session,
    isMutation: request.operation.operation === OperationTypeNode.MUTATION,
    history: runtime.history,
    actor: caller.actor,
    mayReadHistory: () => runtime.mayReadHistory(caller.claims ?? {}),
    responseObjects: runtime.limits.responseObjects,
    memory: caller.memory,
  });
}

/** The executor's result, or the error that stopped the execution first, such as the client's leaving. */
async function untilStopped(
  execution: ExecutionContext,
  signal: AbortSignal | undefined,
  run: () => ExecutionResult | Promise<ExecutionResult>,
): Promise<ExecutionResult> {
  const stop = (): void => void execution.stop(signal?.reason);
  if (signal?.aborted) stop();
  signal?.addEventListener("abort", stop);
  try {
    const running = run();
    const stopped = execution.stopped.then((error): ExecutionResult => {
      endResolverSpans(execution.session.context, error);
      return { data: null, errors: [error] };
    });
    return await Promise.race([stopped, running]);
  } finally {
    signal?.removeEventListener("abort", stop);
    void execution.abandon();
  }
}

function runExecutor(
  { runtime: { schema }, caller, request, variables, rootValue }: CheckedOperation,
  context: object,
): ExecutionResult | Promise<ExecutionResult> {
  const { operation } = request;
  const { document } = request.prepared;
  // Compiled code holds on to the resolvers as they were before a plugin wrapped them.
  const compiled = caller.watchesFields
    ? undefined
    : runCompiled({ schema, document, operation, variables, context, rootValue });
  return (
    compiled ??
    execute({
      schema,
      document: withPassThroughVariables(document, operation),
      variableValues: variables,
      contextValue: context,
      rootValue,
    })
  );
}
