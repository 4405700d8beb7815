import { isObserved, observe, Step, type StepDescription } from "./steps";

const FLUSH: StepDescription = { name: "relata.flush", duration: "flush" };
const EFFECT: StepDescription = hookStep("afterCommit");

export function observeFlush<T>(flush: () => Promise<T>): Promise<T> {
  return observe(FLUSH, flush);
}

export function observeEffect(effect: () => unknown): Promise<unknown> {
  return observe(EFFECT, async () => await effect());
}

/** Starts the calls in order. Those of one hook share a step, since an edit of 10,000 rows makes as many calls. */
export function observeHooks<Call extends { readonly name: string }>(
  calls: readonly Call[],
  start: (call: Call) => Promise<void>,
): Promise<void>[] {
  if (!isObserved()) return calls.map(start);
  const batches = new Map<string, { step: Step; running: Promise<void>[] }>();
  const all = calls.map((call) => {
    const { name } = call;
    const batch = batches.get(name) ?? { step: Step.start(hookStep(name)), running: [] };
    batches.set(name, batch);
    const running = batch.step.enter(() => start(call));
    batch.running.push(running);
    return running;
  });
  for (const { step, running } of batches.values()) {
    step.span?.setAttribute("relata.hook.calls", running.length);
    void step.endWith(Promise.all(running));
  }
  return all;
}

function hookStep(name: string): StepDescription {
  return { name: `relata.hook ${name}`, duration: "hook", labels: { "relata.hook.name": name } };
}
