import type { Work } from "../work";
import { upholdingDeclaredKeys } from "./declared-keys";
import { planFlush } from "./flush-plan";
import { readBack } from "./read-back";
import { sendPlan } from "./send-plan";
import { keepTotals } from "./totals";
import { keepingTrees } from "./trees";

/** Writes the pending changes. Afterwards the rows in memory say what the tables hold. */
export async function flush(work: Work, last: boolean): Promise<void> {
  const { state, store, permissions, status, userCode } = work;
  if (!state.hasUnflushed && !userCode.sentStatements) return;
  await status.failOnError(async () => {
    const plan = await planFlush(store);
    const send = (): Promise<void> => keepingTrees(store, plan.writes, () => sendPlan(store, plan, last));
    await upholdingDeclaredKeys(store, plan.writes, send);
    const totals = await keepTotals(store);
    for (const sendEvent of userCode.afterWrite.splice(0)) await sendEvent();
    const foreseen = await readBack(work, plan, totals);
    state.afterFlush(foreseen);
    await permissions.afterFlush();
  });
}
