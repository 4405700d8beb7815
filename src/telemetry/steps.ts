import {
  type Attributes,
  type Context,
  context,
  createContextKey,
  type Span,
  type SpanKind,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import { errorType } from "./error-type";
import { type Duration, instruments, SCOPE } from "./instruments";

/*
 * A step is a timed piece of work: a span, a duration in a histogram, or both. The application may load an SDK for
 * either, and usually loads none. So whoever has a step asks `isObserved` first, and otherwise builds nothing.
 *
 * Only the steps of an operation get spans. The server's own timers send statements too, and those would each be a
 * trace of one span, or for ever join the trace of the request that happened to start the timer.
 */

export interface StepDescription {
  readonly name: string;
  readonly kind?: SpanKind;
  readonly duration?: Duration;
  /** For the span and the histogram alike, so they must have few possible values. */
  readonly labels?: Attributes;
  /** For the span alone. */
  readonly details?: Attributes;
}

const OPERATION = createContextKey("relata.operation");

/** Whether this is part of an operation that is being traced, and has not ended. */
export function isTraced(): boolean {
  return (context.active().getValue(OPERATION) as Span | undefined)?.isRecording() === true;
}

export function isObserved(): boolean {
  return isTraced() || instruments() !== undefined;
}

export class Step {
  private readonly startedAt = performance.now();

  private constructor(
    private readonly description: StepDescription,
    readonly span: Span | undefined,
    private readonly inside: Context,
  ) {}

  static start(description: StepDescription): Step {
    const outside = context.active();
    const span = isTraced() ? startSpan(description, outside) : undefined;
    return new Step(description, span, span ? trace.setSpan(outside, span) : outside);
  }

  /** The SDK decides whether it is traced, and with it all the steps inside. */
  static startOperation(description: StepDescription, outside: Context): Step {
    const span = startSpan(description, outside);
    return new Step(description, span, trace.setSpan(outside, span).setValue(OPERATION, span));
  }

  /** Makes it the parent of the spans that `work` starts, the application's own included. */
  enter<T>(work: () => T): T {
    return context.with(this.inside, work);
  }

  /** Ends it when `outcome` settles. `failureIn` gives an `error.type` for a result that tells of a failure. */
  endWith<T>(outcome: Promise<T>, failureIn?: (result: T) => string | undefined): Promise<T> {
    outcome.then(
      (result) => this.end(failureIn?.(result)),
      (error: unknown) => this.end(errorType(error)),
    );
    return outcome;
  }

  end(failure?: string): void {
    const { duration, labels } = this.description;
    if (this.span && failure) markFailed(this.span, failure);
    this.span?.end();
    if (!duration) return;
    const seconds = (performance.now() - this.startedAt) / 1000;
    instruments()?.[duration].record(seconds, failure ? { ...labels, "error.type": failure } : labels);
  }
}

/** Runs `work` as one step. */
export function observe<T>(description: StepDescription, work: () => Promise<T>): Promise<T> {
  if (!isObserved()) return work();
  const step = Step.start(description);
  return step.endWith(step.enter(work));
}

/** A span gets an error's type and never its message, which may quote a user's values. */
export function markFailed(span: Span, type: string): void {
  span.setAttribute("error.type", type).setStatus({ code: SpanStatusCode.ERROR });
}

function startSpan({ name, kind, labels, details }: StepDescription, parent: Context): Span {
  return trace.getTracer(SCOPE).startSpan(name, { kind, attributes: { ...labels, ...details } }, parent);
}
