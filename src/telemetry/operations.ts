import { context, ROOT_CONTEXT } from "@opentelemetry/api";
import { type OperationDefinitionNode, OperationTypeNode } from "graphql";
import { errorType } from "./error-type";
import { instruments } from "./instruments";
import { Step, type StepDescription } from "./steps";

interface Caller {
  readonly requestId: string;
}

interface Result {
  readonly errors?: readonly unknown[];
}

/**
 * A query, a mutation, or one result of a subscription. Its name is the client's choice, and so is in neither the
 * span's name nor a metric. Its text is left out, since literals are values.
 *
 * The API cannot say whether an SDK takes spans. So this one is always started, and without an SDK is a no-op.
 */
export function observeOperation<T extends Result>(
  { operation: type, name }: OperationDefinitionNode,
  { requestId }: Caller,
  run: () => Promise<T>,
  asClientSeesIt = (error: unknown): unknown => error,
): Promise<T> {
  const description: StepDescription = {
    name: type,
    duration: "operation",
    labels: { "graphql.operation.type": type },
    details: { "graphql.operation.name": name?.value, "relata.request.id": requestId },
  };
  // A subscription runs in the context of whatever woke it, which is no part of its trace.
  const outside = type === OperationTypeNode.SUBSCRIPTION ? ROOT_CONTEXT : context.active();
  const step = Step.startOperation(description, outside);
  return step.endWith(step.enter(run), ({ errors }) =>
    errors?.length ? errorType(asClientSeesIt(errors[0])) : undefined,
  );
}

/** A unit of work that the application's own code runs. */
export function observeJob<T>(
  name: string | undefined,
  { requestId }: Caller,
  run: () => Promise<T>,
): Promise<T> {
  const details = { "relata.transaction.name": name, "relata.request.id": requestId };
  const step = Step.startOperation(
    { name: "relata.transaction", duration: "operation", details },
    context.active(),
  );
  return step.endWith(step.enter(run));
}

export function countSubscriber(until: AbortSignal): void {
  const subscribers = instruments()?.subscribers;
  if (!subscribers) return;
  subscribers.add(1);
  until.addEventListener("abort", () => subscribers.add(-1));
}
