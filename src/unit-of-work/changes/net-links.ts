import { entryOf, groupBy, memoize, PairMap } from "../../model/maps";
import { pick, type Row } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { Column, Raw } from "../../model/column";
import type { CollectionRelation } from "../../model/model";
import { isOrdered, type OrderedRelation } from "../../sql/writes/positions";
import { isJunctionKey, type Link } from "../links/link";
import type { ChangedLink, Place } from "../net-change";
import type { Entries } from "./journal";
import { extend, type Trace, unmoved } from "./order-trace";

/** A link as history knows it: by its keys, whichever rows have held them. */
export interface NetLink extends ChangedLink {
  readonly carrierKey: readonly Raw[];
  readonly places: Place[];
  /** Its first positions in lists that were renumbered before its row was read. */
  firstPositions?: [Column, Raw][];
  before?: Link;
  after?: Link;
}

type StoredOf = (row: Row) => readonly Raw[] | undefined;

/** The ordered ends that a link of this relation is in. A junction's row is also a child of each parent. */
const listsOf = memoize((relation: CollectionRelation): OrderedRelation[] =>
  (relation.kind === "junction"
    ? [relation, relation.inverse, relation.foreignKey.toChildren, relation.farKey.toChildren]
    : [relation]
  ).filter(isOrdered),
);

/** Every link that the entries mention and that exists before them, after them, or both. */
export function netLinks(entries: Entries, storedBefore: StoredOf): NetLink[] {
  const fates = new Map<string, { link: Link; existed: boolean; exists: boolean }>();
  for (const { verb, link } of entries.links) {
    if (link.relation.kind === "children" && isJunctionKey(link.relation.foreignKey)) continue;
    const id = `${link.relation.label} ${link.owner.serial} ${link.item.serial} ${link.carrier.serial}`;
    entryOf(fates, id, () => ({ link, existed: verb !== "append", exists: false })).exists =
      verb !== "remove";
  }
  const links = new Map<string, NetLink>();
  for (const { link, existed, exists } of fates.values()) {
    if (existed) netLinkFor(links, link, storedBefore).before = link;
    if (exists) netLinkFor(links, link, (row) => row.stored).after = link;
  }
  const all = [...links.values()];
  if (entries.orders.length > 0) addPlaces(all, entries);
  return all;
}

function netLinkFor(
  links: Map<string, NetLink>,
  { relation, owner, item, carrier }: Link,
  storedOf: StoredOf,
): NetLink {
  const rows = [owner, item, carrier];
  const keys = rows.map((row) => pick(storedOf(row) ?? (row.values as Raw[]), row.entity.primaryKey));
  const id = `${relation.label}\0${rows.map((row, n) => tokenOf(row.entity.primaryKey, keys[n])).join("\0")}`;
  return entryOf(links, id, () => ({
    relation,
    ownerKey: keys[0],
    itemKey: keys[1],
    carrierKey: keys[2],
    places: [],
  }));
}

function addPlaces(links: readonly NetLink[], { orders }: Entries): void {
  const traces = new PairMap<OrderedRelation, Row, Trace>();
  for (const entry of orders)
    traces.under(entry.relation).set(entry.owner, extend(traces.at(entry.relation, entry.owner), entry));

  const travels = links.flatMap((net) =>
    listsOf(net.relation).flatMap((relation) => {
      const near = relation.foreignKey === net.relation.foreignKey;
      const indexIn = (link: Link | undefined, side: "from" | "to"): number | undefined =>
        link && traces.at(relation, near ? link.owner : link.item)?.[side].get(link.carrier);
      const [from, to] = [indexIn(net.before, "from"), indexIn(net.after, "to")];
      const trace = net.before && traces.at(relation, near ? net.before.owner : net.before.item);
      if (from !== undefined && net.before && trace?.late?.has(net.before.carrier)) {
        (net.firstPositions ??= []).push([relation.position.column, String(relation.position.from + from)]);
      }
      const list = `${relation.label}\0${tokenOf(relation.owner.primaryKey, near ? net.ownerKey : net.itemKey)}`;
      return from === undefined && to === undefined ? [] : [{ net, relation, list, from, to }];
    }),
  );
  for (const list of groupBy(travels, (travel) => travel.list).values()) {
    const still = unmoved(list);
    for (const travel of list) {
      const { net, relation, from, to } = travel;
      if (!still.has(travel)) net.places.push({ relation, from, to });
    }
  }
}
