import { mapKeyOf } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import { addTo, memoize, PairMap } from "../../model/maps";
import type { CollectionRelation } from "../../model/model";
import { isOrdered, type OrderedRelation } from "../../sql/writes/positions";
import type { OrderEntry } from "../state/journal";
import type { Link } from "../state/link";
import { extend, type Trace, type Travel, unmoved } from "./order-trace";
import type { NetLink } from "./row-diffs";

/** The ordered ends that a link of this relation is in. A junction's row is also a child of each parent. */
export const listsOf = memoize((relation: CollectionRelation): OrderedRelation[] =>
  (relation.kind === "junction"
    ? [relation, relation.inverse, relation.foreignKey.toChildren, relation.farKey.toChildren]
    : [relation]
  ).filter(isOrdered),
);

interface Journey extends Travel {
  readonly net: NetLink;
  readonly relation: OrderedRelation;
}

/** Gives each link its indexes, before and after, in the lists that it entered, left or moved in. */
export function addPlaces(links: readonly NetLink[], orders: readonly OrderEntry[]): void {
  const traces = new PairMap<OrderedRelation, Row, Trace>();
  for (const entry of orders) {
    traces.under(entry.relation).set(entry.owner, extend(traces.at(entry.relation, entry.owner), entry));
  }

  const byList = new Map<string, Journey[]>();
  for (const net of links) {
    for (const relation of listsOf(net.relation)) {
      const near = relation.foreignKey === net.relation.foreignKey;
      const traceOf = (link: Link): Trace | undefined => traces.at(relation, near ? link.owner : link.item);
      const { before, after, diff } = net;
      const from = before && traceOf(before)?.from.get(before.carrier);
      const to = after && traceOf(after)?.to.get(after.carrier);
      if (from === undefined && to === undefined) continue;
      // Its list was renumbered before its row was read, so the row shows a position from in between.
      if (before && from !== undefined && traceOf(before)?.late?.has(before.carrier)) {
        diff.before = diff.before?.with(
          relation.position.column.index,
          String(relation.position.from + from),
        );
      }
      const ownerMapKey = mapKeyOf(relation.owner.primaryKey, near ? net.ownerKey : net.itemKey);
      addTo(byList, `${relation.label}\0${ownerMapKey}`, { net, relation, from, to });
    }
  }
  for (const journeys of byList.values()) {
    const still = unmoved(journeys);
    for (const journey of journeys) {
      const { net, relation, from, to } = journey;
      if (!still.has(journey)) net.places = net.places.concat([{ relation, from, to }]);
    }
  }
}
