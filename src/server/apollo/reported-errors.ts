import { GraphQLError, type GraphQLFormattedError } from "graphql";
import { RelataError } from "../../errors/errors";
import { causeOf } from "../../execution/errors/format-errors";
import { RequestError, statusOf } from "../../execution/errors/request-error";
import type { Runtime } from "../../execution/runtime";
import { clientErrors } from "../answers/answer";

/** Each error has two faces. Plugins see what was thrown, and the client what it would without any plugin. */
export class ReportedErrors {
  private readonly shown = new Map<GraphQLError, GraphQLFormattedError>();

  constructor(
    private readonly runtime: Runtime,
    private readonly requestId: string,
  ) {}

  /** For `didEncounterErrors`. What a plugin adds to their `extensions` reaches the client. */
  report(thrown: readonly unknown[]): GraphQLError[] {
    const causes = thrown.flatMap((error): readonly unknown[] =>
      error instanceof RequestError ? error.errors : [causeOf(error)],
    );
    return clientErrors(this.runtime, this.requestId, thrown).map((formatted, index) => {
      const { path, locations, extensions } = formatted;
      const cause = causes[index] as Partial<Error> | null | undefined;
      const originalError = typeof cause?.message === "string" ? (cause as Error) : undefined;
      const error = new GraphQLError(originalError?.message ?? formatted.message, {
        path,
        originalError,
        extensions,
      });
      this.shown.set(Object.assign(error, { locations }), formatted);
      return error;
    });
  }

  forClient(errors: readonly GraphQLError[]): GraphQLFormattedError[] {
    return errors.flatMap(
      (error) => this.shown.get(error) ?? clientErrors(this.runtime, this.requestId, [thrownBy(error)]),
    );
  }

  /** Apollo knows the status of a `GraphQLError` that a plugin throws, but not that of a `RelataError`. */
  statusForPlugins(error: GraphQLError): number | undefined {
    return !this.shown.has(error) && error.originalError instanceof RelataError
      ? statusOf(error.originalError)
      : undefined;
  }
}

/** Apollo wraps whatever else a plugin throws in a `GraphQLError` with the same message. */
function thrownBy(error: GraphQLError): unknown {
  return error.originalError?.message === error.message && !error.extensions.code
    ? error.originalError
    : error;
}
