import { GraphQLError } from "graphql";
import { type ErrorCode, RelataError } from "../../errors/errors";

/** The request was refused before it could run. The codes are those that Apollo Server gives. */
export class RequestError extends Error {
  override readonly name = "RequestError";
  readonly errors: readonly GraphQLError[];

  constructor(
    readonly code:
      | "BAD_REQUEST"
      | "BAD_USER_INPUT"
      | "GRAPHQL_PARSE_FAILED"
      | "GRAPHQL_VALIDATION_FAILED"
      | "LIMIT_EXCEEDED"
      | "OPERATION_RESOLUTION_FAILURE"
      | "PERSISTED_QUERY_NOT_FOUND",
    problem: string | readonly GraphQLError[],
    readonly status = 400,
  ) {
    super(code);
    this.errors = typeof problem === "string" ? [new GraphQLError(problem)] : problem;
  }
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  UNAVAILABLE: 503,
};

/** The HTTP status for an error that kept an operation from starting. One that started is answered with 200. */
export function statusOf(error: unknown): number {
  if (error instanceof RequestError) return error.status;
  if (!(error instanceof RelataError || error instanceof GraphQLError)) return 500;
  // Apollo's convention, for errors that an application throws while it builds the context.
  const { code, http } = error.extensions as { code?: ErrorCode; http?: { status?: number } };
  return http?.status ?? (code ? (STATUSES[code] ?? 400) : 500);
}

export function badRequest(problem: string): RequestError {
  return new RequestError("BAD_REQUEST", problem);
}

export function unresolvedOperation(operationName: string | null | undefined): RequestError {
  const problem = operationName
    ? `The document has no operation named ${JSON.stringify(operationName)}.`
    : "The document has several operations. Choose one with operationName.";
  return new RequestError("OPERATION_RESOLUTION_FAILURE", problem);
}
