import type { Work } from "../work";
import { planFlush } from "./flush-plan";
import { readBack } from "./read-back";
import { sendPlan } from "./send-plan";
import { keepTotals } from "./totals";

/** Writes the pending changes. Afterwards the rows in memory say what the tables hold. */
export async function flush(work: Work, last: boolean): Promise<void> {
  const { state, store, permissions, status } = work;
  if (!state.hasUnflushed) return;
  await status.failOnError(async () => {
    const plan = await planFlush(store);
    await sendPlan(store, plan, last);
    const totals = await keepTotals(store);
    const foreseen = await readBack(work, plan, totals);
    state.afterFlush(foreseen);
    await permissions.afterFlush();
  });
}
