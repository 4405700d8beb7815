import { addTo, uniqueBy } from "../../model/maps";
import type { Column } from "../../model/model";
import { refuseHiddenEffects } from "../row-security/exact-or-refused";
import type { Store } from "../store/store";
import { drawKeys } from "./draw-keys";
import { renumberInPlace } from "./lists/in-place";
import { deferrableOver } from "./lists/position-limits";
import { entryPositions, planRenumberings, type Renumbering } from "./lists/renumbering";
import { findDependencies } from "./order/dependencies";
import { fillTemporaryValues } from "./order/temporary-values";
import { orderWrites, type WriteOrder } from "./order/write-order";
import type { Writing } from "./side-effects/lookout";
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
  const inPlace = await renumberInPlace(store, await planRenumberings(store));
  const renumberings = inPlace.parked;
  const positions = entryPositions(renumberings);
  for (const [row, places] of inPlace.positions) for (const place of places) addTo(positions, row, place);
  const writes = collectWrites(store.state.pending, positions);
  await drawKeys(store, writes);

  const isParked = (column: Column): boolean => column.managed === "position" && !inPlace.columns.has(column);
  const order = orderWrites(writes, await findDependencies(store, writes, isParked));
  await fillTemporaryValues(store.connection, order.preUpdates, writes, inPlace.vacancies);
  for (const { list, shifts } of renumberings) {
    const { column } = list.relation.position;
    for (const name of shifts ? deferrableOver(column) : []) order.deferred.set(name, column.entity);
  }
  return { ...order, writes, renumberings };
}

/** The writes, and the rows that the edits of a list name. Renumbering updates those too. */
export function rowsWrittenBy({ writes, renumberings }: FlushPlan): readonly Writing[] {
  const moved = renumberings
    .filter(({ shifts }) => shifts)
    .flatMap(({ list }) => {
      const columns = [list.relation.position.column];
      return [...list.ranks.keys()].map((row): Writing => ({ row, kind: "update", columns }));
    });
  return moved.length === 0 ? writes : uniqueBy([...writes, ...moved], ({ row }) => row);
}
