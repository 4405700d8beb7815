import { GraphQLError, type GraphQLFormattedError } from "graphql";
import type { Logger } from "pino";
import { StatementError } from "../../database/statement-error";
import { RelataError } from "../../errors/errors";
import type { Model } from "../../model/model";
import { explainViolation } from "../../sql/violations/explain-violation";
import { aboutInput } from "./input-fields";
import { loggable } from "./loggable";
import { RequestError } from "./request-error";

interface Reporter {
  readonly model: Model;
  readonly log: Logger;
  readonly requestId: string;
  /** With introspection off, graphql-js's "Did you mean" would still spell out the schema. */
  readonly hidesNames?: boolean;
}

const MAX_ERRORS = 100;
const MAX_LOGGED_ERRORS = 3;
const MAX_LOCATIONS = 10;
const MAX_MESSAGE_LENGTH = 4_000;
const SUGGESTION = / Did you mean [^?]{1,6000}\?/g;
const INTERNAL = "INTERNAL_SERVER_ERROR";

/** What the client may see of anything thrown. Bugs are logged here, and go out as a request id. */
export function formatErrors(reporter: Reporter, thrown: readonly unknown[]): GraphQLFormattedError[] {
  const bugs = new Set<unknown>();
  const formatted = thrown.slice(0, MAX_ERRORS).flatMap((error) => {
    if (error instanceof RequestError) {
      return error.errors.map((each) => formatRefusal(reporter, each, error.code));
    }
    const cause = causeOf(error);
    const { message, extensions } = describe(reporter, cause);
    if (extensions.code === INTERNAL) bugs.add(cause);
    return { message: clip(message), ...placeOf(error), extensions };
  });

  const { log, requestId } = reporter;
  for (const bug of [...bugs].slice(0, MAX_LOGGED_ERRORS)) {
    log.error({ requestId, error: loggable(bug) }, "internal error");
  }
  return formatted;
}

/** What a resolver or hook threw, without the wrapper that execution adds to say where. */
export function causeOf(error: unknown): unknown {
  return error instanceof GraphQLError && error.path && error.originalError ? error.originalError : error;
}

/** A refusal by PostgreSQL becomes the client's error where it is one. */
export function explainRefusal(model: Model, error: unknown): unknown {
  return error instanceof StatementError ? (explainViolation(model, error) ?? error) : error;
}

function describe(
  { model, requestId }: Reporter,
  thrown: unknown,
): { message: string; extensions: Record<string, unknown> } {
  const error = explainRefusal(model, thrown);
  if (error instanceof RelataError) return { message: error.message, extensions: { ...error.extensions } };
  if (!(error instanceof GraphQLError)) {
    return {
      message: `The server failed unexpectedly. Its log has the detail, under the request id ${requestId}.`,
      extensions: { code: INTERNAL, requestId },
    };
  }
  // By Apollo's convention, `http` holds a status and headers, and is not for the body.
  const extensions = { ...error.extensions, http: undefined };
  return {
    message: error.message,
    extensions: "code" in extensions ? extensions : { ...extensions, code: INTERNAL, requestId },
  };
}

function formatRefusal(
  { model, hidesNames }: Reporter,
  error: GraphQLError,
  code: string,
): GraphQLFormattedError {
  const message = hidesNames ? error.message.replace(SUGGESTION, "") : error.message;
  return { message: clip(message), ...placeOf(error), extensions: { code, ...aboutInput(model, error) } };
}

function placeOf(error: unknown): Pick<GraphQLFormattedError, "locations" | "path"> {
  return error instanceof GraphQLError
    ? { locations: error.locations?.slice(0, MAX_LOCATIONS), path: error.path }
    : {};
}

/** Cuts the middle, where an echoed value sits between the subject and the reason. */
function clip(message: string): string {
  const half = MAX_MESSAGE_LENGTH / 2;
  return message.length > MAX_MESSAGE_LENGTH
    ? `${message.slice(0, half)} … ${message.slice(-half)}`
    : message;
}
