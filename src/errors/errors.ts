export type ErrorCode =
  | "BAD_USER_INPUT"
  | "NOT_FOUND"
  | "VETOED"
  | "REQUIRED_RELATION"
  | "STILL_REFERENCED"
  | "UNIQUE_VIOLATION"
  | "CONSTRAINT_VIOLATION"
  | "CONFLICT"
  | "UNAUTHENTICATED"
  | "FORBIDDEN"
  | "LIMIT_EXCEEDED"
  | "UNAVAILABLE"
  | "OUTCOME_UNKNOWN";

interface RefusalOptions extends ErrorOptions {
  /** The one field that the error is about, by its GraphQL names. */
  readonly about?: { readonly entity: string; readonly field: string };
}

/** A refusal meant for the client. Any other error is a bug, and only the log sees its detail. */
export class RelataError extends Error {
  override readonly name = "RelataError";
  /** graphql-js copies this into the response. */
  readonly extensions: { readonly code: ErrorCode; readonly entity?: string; readonly field?: string };

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: RefusalOptions,
  ) {
    super(message, options);
    this.extensions = { code, ...options?.about };
  }
}

/** A mistake in the set-up. It stops the start, and its message is all that the user needs. */
export class ConfigurationError extends Error {
  override readonly name = "ConfigurationError";
}

/** Another transaction got in the way: the operation starts again from the beginning. */
export class LostRace extends Error {
  override readonly name = "LostRace";
}
