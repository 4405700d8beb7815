import type { Span } from "@opentelemetry/api";
import { execute, type GraphQLError } from "graphql";
import { errorType } from "./error-type";
import { isTraced, markFailed } from "./steps";

/*
 * @opentelemetry/instrumentation-graphql makes a span for each resolver. It offers a server no way to work with it,
 * so this file reads two marks that it leaves. If a later version leaves others, only those spans are lost.
 */

/** What it keeps in the context value during one execution. */
interface ExecutionSpans {
  readonly span?: Span;
  /** By path, such as `tasks.nodes.0.title`. */
  readonly fields?: Readonly<Record<string, { readonly span?: Span } | undefined>>;
}

const EXECUTION_SPANS = Symbol.for("opentelemetry.graphql_data");

/** It works by wrapping graphql-js's `execute`, so it sees nothing of an operation that runs compiled. */
export function tracesResolvers(): boolean {
  return "__wrapped" in execute && isTraced();
}

/**
 * It ends a span when the resolver's promise settles, and in an execution that was stopped none ever does. A span that
 * never ends is never exported, so the trace of a failed mutation would fall apart.
 */
export function endResolverSpans(contextValue: object, stoppedBy: GraphQLError): void {
  const spans = Reflect.get(contextValue, EXECUTION_SPANS) as ExecutionSpans | undefined;
  if (!spans) return;
  const { span: whole, fields = {} } = spans;
  for (const span of [fields[stoppedBy.path?.join(".") ?? ""]?.span, whole]) {
    if (span?.isRecording()) markFailed(span, errorType(stoppedBy));
  }
  for (const span of [...Object.values(fields).map((field) => field?.span), whole]) {
    if (span?.isRecording()) span.end();
  }
}
