import { deferConstraint } from "../../sql/writes/rows";
import { Tallies } from "../state/collection-diffs";
import {
  entryPositions,
  noteNewPositions,
  planRenumberings,
  type Renumbering,
  shiftStatements,
  unparkStatements,
} from "./lists/renumbering";
import type { Work } from "../work";
import { drawKeys, keysToDraw } from "./draw-keys";
import { type FlushPlan, planFlush } from "./order/flush-plan";
import { Pipeline } from "./pipeline";
import { sendBatch, sendPatch, sendPrelude } from "./send-writes";
import { fillSpareValues } from "./order/temporary-values";
import { hasUnseenEffects, markAllStale, mayCascade, refresh } from "./stale-rows";
import { outdatedTotals, updateTotals } from "./totals";
import { awaitsKey, byShape, checkRequiredParents, collectWrites } from "./write";

/** Writes the pending changes. Afterwards the rows in memory say what the tables hold. */
export async function flush(work: Work, last: boolean): Promise<void> {
  checkRequiredParents(work);
  const renumberings = work.lists.isEmpty ? [] : await planRenumberings(work);
  const writes = collectWrites(work, entryPositions(renumberings));
  const keys = keysToDraw(writes);
  if (keys.length > 0) await drawKeys(work, keys, writes);
  const plan = planFlush(writes);
  if (plan.preludes.length > 0) await fillSpareValues(work, plan.preludes, writes);

  await sendPlan(work, new Pipeline(work.connection, last), plan, renumberings);
  work.pending.clear();
  work.stored.forget();
  work.releasedKeys.update(work.pending.released);
  noteNewPositions(work, renumberings);

  const totals = outdatedTotals(work);
  if (totals.size > 0) await updateTotals(work, totals);
  const alsoWritten = [
    ...[...totals.keys()].map(({ column }) => column.entity),
    ...renumberings.map(({ list }) => list.relation.foreignKey.child),
  ];
  const unseen = hasUnseenEffects(writes, alsoWritten);
  if (unseen) markAllStale(work);
  await refresh(work, writes.map(({ row }) => row).concat([...work.exposed.keys()], work.subject ?? []));

  work.whole.afterFlush(!unseen && !writes.some(mayCascade));
  work.contested.clear();
  work.journal.flushed = work.journal.mark();
  work.tallies.unflushed = new Tallies(work.journal, work.journal.flushed);
  if (work.permissions.restricted) await work.permissions.afterFlush();
}

async function sendPlan(
  work: Work,
  pipeline: Pipeline,
  { deferred, preludes, batches, patches }: FlushPlan,
  renumberings: readonly Renumbering[],
): Promise<void> {
  for (const [name, entity] of deferred) pipeline.send(deferConstraint(entity, name));
  for (const statement of shiftStatements(work, renumberings)) pipeline.send(statement);
  for (const group of byShape(preludes)) sendPrelude(pipeline, group);
  for (const batch of batches) {
    if (batch.some(awaitsKey)) await pipeline.drain();
    sendBatch(work, pipeline, batch);
  }
  if (patches.length > 0) await pipeline.drain();
  for (const group of byShape(patches)) sendPatch(work, pipeline, group);
  for (const statement of unparkStatements(renumberings)) pipeline.send(statement);
  await pipeline.drain();
}
