import {
  type DocumentNode,
  execute,
  type ExecutionResult,
  getOperationAST,
  type GraphQLSchema,
  type OperationDefinitionNode,
  OperationTypeNode,
} from "graphql";
import { Attempt, type AttemptOptions } from "./attempt";
import { runCompiled } from "./compiled-operations";
import { roundFloatVariables } from "./float-variables";

export interface OperationRequest extends AttemptOptions {
  readonly schema: GraphQLSchema;
  /** Already validated. Passing the same object each time lets a frequent operation be compiled. */
  readonly document: DocumentNode;
  readonly operationName?: string | null | undefined;
  readonly variables?: Readonly<Record<string, unknown>> | null | undefined;
  readonly signal?: AbortSignal | undefined;
}

/**
 * Runs one attempt. Whatever a resolver threw is in `errors[].originalError`. A mutation with any error
 * has `data: null`; a result with no `data` at all means that the request was wrong and nothing ran.
 */
export async function executeOperation(request: OperationRequest): Promise<ExecutionResult> {
  const operation = getOperationAST(request.document, request.operationName) ?? undefined;
  const result = await runAttempt(request, operation);
  if ("data" in result || !operation || !request.variables) return result;
  // Looked for only once the variables have been refused, so that no other request pays for the search.
  const variables = roundFloatVariables(request.schema, operation, request.variables);
  return variables ? runAttempt({ ...request, variables }, operation) : result;
}

async function runAttempt(
  request: OperationRequest,
  operation: OperationDefinitionNode | undefined,
): Promise<ExecutionResult> {
  const { schema, document, operationName, variables, session, signal } = request;
  const attempt = new Attempt(request, operation?.operation === OperationTypeNode.MUTATION);
  const abort = (): void => void attempt.stop(signal?.reason);
  if (signal?.aborted) abort();
  signal?.addEventListener("abort", abort);
  try {
    const running =
      (operation && runCompiled({ schema, document, operation, variables, context: session.context })) ??
      execute({ schema, document, operationName, variableValues: variables, contextValue: session.context });
    const stopped = attempt.stopped.then((error): ExecutionResult => ({ data: null, errors: [error] }));
    const result = await Promise.race([stopped, running]);
    return attempt.atomic && result.data && result.errors ? { data: null, errors: result.errors } : result;
  } finally {
    signal?.removeEventListener("abort", abort);
    void attempt.abandon();
  }
}
