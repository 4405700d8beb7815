import { observeFlush } from "../../telemetry/unit-of-work";
import { refuseVouchingByAlias } from "../access/aliases";
import { readBeforeUnseenWrites, readDeleted, readShownWhole } from "../former-values";
import { triggersNeverRest } from "../state/refusals";
import type { State } from "../state/state";
import type { Store } from "../store/store";
import type { Work } from "../work";
import { upholdingDeclaredKeys } from "./declared-keys";
import { planFlush, rowsWrittenBy } from "./flush-plan";
import { readBack } from "./read-back";
import { sendPlan } from "./send-plan";
import { mentionRowsThatMayLeave } from "./side-effects/list-changes";
import { Lookout } from "./side-effects/lookout";
import { TotalsKeeper } from "./totals";
import { keepingTrees } from "./trees";

/** Triggers that keep moving each other's rows could go on for ever. */
const MAX_ROUNDS = 10;

/**
 * Writes the pending changes. Afterwards the rows in memory say what the tables hold. `beforeWrites` is called
 * whenever more rows have entered the journal that are about to change.
 */
export async function flush(work: Work, last: boolean, beforeWrites: () => Promise<void>): Promise<void> {
  const { state, permissions, status, userCode } = work;
  if (!state.hasUnflushed && !userCode.sentStatements && !(last && state.deferredWrites.length > 0)) return;
  const writeAll = async (): Promise<void> => {
    await Promise.all([
      beforeWrites(),
      readDeleted(work),
      writesUnseen(state) && readBeforeUnseenWrites(work),
    ]);
    await refuseVouchingByAlias(work);
    const lookout = new Lookout(work, beforeWrites);
    const totals = new TotalsKeeper(work, lookout);
    let rounds = 0;
    // A second round is for the lists and totals of links that the database changed by itself.
    do {
      if (++rounds > MAX_ROUNDS) throw triggersNeverRest();
      await writePending(work.store, lookout, last);
      await totals.catchUp();
      if (last) await lookout.runDeferredTriggers();
    } while (!state.lists.isEmpty || totals.isBehind);
    for (const sendEvent of userCode.afterWrite.splice(0)) await sendEvent();
    const foreseen = await readBack(work, lookout);
    await readShownWhole(work);
    state.afterFlush(foreseen);
    await permissions.afterFlush();
  };
  await status.failOnError(() => observeFlush(writeAll));
}

/** The lookout knows the triggers of plain tables only. */
function writesUnseen({ pending }: State): boolean {
  return pending.entities().some(({ storage, isInherited }) => storage !== "table" || isInherited);
}

async function writePending(store: Store, lookout: Lookout, last: boolean): Promise<void> {
  mentionRowsThatMayLeave(store);
  const plan = await planFlush(store);
  const send = (): Promise<void> => sendPlan(store, plan, lookout, last);
  await upholdingDeclaredKeys(store, plan.writes, () =>
    keepingTrees(store, plan.writes, () => lookout.watch(rowsWrittenBy(plan), send)),
  );
}
