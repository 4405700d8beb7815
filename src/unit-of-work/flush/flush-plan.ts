import { refuseHiddenEffects } from "../row-security/exact-or-refused";
import type { Store } from "../store/store";
import { drawKeys } from "./draw-keys";
import { entryPositions, planRenumberings, type Renumbering } from "./lists/renumbering";
import { fillTemporaryValues } from "./order/temporary-values";
import { orderWrites, type WriteOrder } from "./order/write-order";
import { checkRequiredParents, collectWrites, type Write } from "./write";

/** All that a flush will send, as data. */
export interface FlushPlan extends WriteOrder {
  readonly writes: readonly Write[];
  readonly renumberings: readonly Renumbering[];
}

/** Works out the writes and their order. It may read, but changes no table. */
export async function planFlush(store: Store): Promise<FlushPlan> {
  checkRequiredParents(store.state.pending);
  await refuseHiddenEffects(store);
  const renumberings = await planRenumberings(store);
  const writes = collectWrites(store.state.pending, entryPositions(renumberings));
  await drawKeys(store, writes);
  const order = orderWrites(writes);
  await fillTemporaryValues(store.connection, order.preUpdates, writes);
  return { ...order, writes, renumberings };
}
