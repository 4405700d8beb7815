import {
  type DocumentNode,
  execute,
  type ExecutionResult,
  type GraphQLSchema,
  type OperationDefinitionNode,
  OperationTypeNode,
} from "graphql";
import { Attempt, type AttemptOptions } from "../../schema/context/execution-context";
import { runCompiled } from "./compiled-operations";
import { takingCoercedVariables, type Variables } from "../variables/coerce-variables";

export interface OperationRequest extends AttemptOptions {
  readonly schema: GraphQLSchema;
  /** Already validated. */
  readonly document: DocumentNode;
  /** Passing the same object each time lets a frequent operation be compiled. */
  readonly operation: OperationDefinitionNode;
  /** As `coerceVariables` gave them. */
  readonly variables: Variables;
  readonly signal?: AbortSignal | undefined;
}

/**
 * Runs one attempt. Whatever a resolver threw is in `errors[].originalError`, and a mutation with any
 * error has `data: null`.
 */
export async function executeOperation(request: OperationRequest): Promise<ExecutionResult> {
  const { schema, document, operation, variables, session, signal } = request;
  const attempt = new Attempt(request, operation.operation === OperationTypeNode.MUTATION);
  const abort = (): void => void attempt.stop(signal?.reason);
  if (signal?.aborted) abort();
  signal?.addEventListener("abort", abort);
  try {
    const running =
      runCompiled({ schema, document, operation, variables, context: session.context }) ??
      execute({
        schema,
        document: takingCoercedVariables(document, operation),
        variableValues: variables,
        contextValue: session.context,
      });
    const stopped = attempt.stopped.then((error): ExecutionResult => ({ data: null, errors: [error] }));
    const result = await Promise.race([stopped, running]);
    return attempt.atomic && result.errors ? { data: null, errors: result.errors } : result;
  } finally {
    signal?.removeEventListener("abort", abort);
    void attempt.abandon();
  }
}
