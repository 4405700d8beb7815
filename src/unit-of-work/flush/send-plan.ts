import { deferConstraint } from "../../sql/writes/rows";
import type { Store } from "../store/store";
import type { FlushPlan } from "./flush-plan";
import { noteNewPositions, shiftStatements, unparkStatements } from "./lists/renumbering";
import { checkMissedWrites } from "./missed-writes";
import { Pipeline } from "./pipeline";
import { sendBatch, sendPostUpdate, sendPreUpdate } from "./send-writes";
import type { Lookout } from "./side-effects/lookout";
import { awaitsKey, byShape } from "./write";

/** Sends the plan's statements, waiting only where one needs a key that an earlier one gives. */
export async function sendPlan(
  store: Store,
  plan: FlushPlan,
  lookout: Lookout,
  last: boolean,
): Promise<void> {
  const { deferred, preUpdates, batches, postUpdates, renumberings } = plan;
  const { state } = store;
  const pipeline = new Pipeline(store.connection, last);

  for (const [name, entity] of deferred) pipeline.send(deferConstraint(entity, name));
  for (const statement of shiftStatements(renumberings, state.releasedKeys)) pipeline.send(statement);
  for (const group of byShape(preUpdates)) sendPreUpdate(pipeline, group);
  for (const batch of batches) {
    const { kind, row } = batch[0];
    const mayMeetMadeRows = state.reverting && kind === "insert" && lookout.mayHave("insert", row.entity);
    if (mayMeetMadeRows || batch.some(awaitsKey)) await pipeline.drain();
    if (mayMeetMadeRows) await lookout.makeRoomFor(batch);
    sendBatch(store, pipeline, batch);
  }
  if (postUpdates.length > 0) await pipeline.drain();
  for (const group of byShape(postUpdates)) sendPostUpdate(store, pipeline, group);
  for (const statement of unparkStatements(renumberings)) pipeline.send(statement);
  await pipeline.drain();
  await checkMissedWrites(store, pipeline.missed);

  state.afterWrites();
  store.afterWrites();
  noteNewPositions(state.rows, renumberings);
}
