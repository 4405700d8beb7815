import { mapKeyOf } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
import type { CollectionRelation, Entity } from "../../model/model";
import type { Entries, LinkEntry } from "../state/journal";
import { isJunctionKey, type Link } from "../state/link";
import { addPlaces } from "./net-places";
import { type NetLink, NONE, type RowDiffs, type Side, SIDES } from "./row-diffs";

/** Every link that the entries mention and that exists before them, after them, or both. */
export function netLinks(entries: Entries, diffs: RowDiffs): NetLink[] {
  const links: NetLink[] = [];
  const sides = firstAndLast(entries.links);
  for (const side of SIDES) {
    for (const link of sides[side]) {
      if (!link) continue;
      const { relation, owner, item, carrier } = link;
      const diff = diffs.of(carrier, side);
      const [ownerKey, itemKey] = [diffs.keyOf(owner, side), diffs.keyOf(item, side)];
      let net = diff.links.find((other) => joins(other, relation, ownerKey, itemKey));
      if (!net) {
        net = { relation, ownerKey, itemKey, diff, places: NONE, before: undefined, after: undefined };
        diff.links = diff.links.concat([net]);
        links.push(net);
      }
      net[side] = link;
    }
  }
  if (entries.orders.length > 0) addPlaces(links, entries.orders);
  return links;
}

/**
 * A row carries one link of a relation at a time, so its first entry tells which it began with, and its last
 * which it ends with. `after` has a gap for each link that was ended again.
 */
function firstAndLast(entries: readonly LinkEntry[]): Record<Side, (Link | undefined)[]> {
  const before: Link[] = [];
  const after: (Link | undefined)[] = [];
  const indexesInAfter = new PairMap<CollectionRelation, Row, number>();
  for (const { verb, link } of entries) {
    if (link.relation.kind === "children" && isJunctionKey(link.relation.foreignKey)) continue;
    const indexes = indexesInAfter.under(link.relation);
    const index = indexes.get(link.carrier);
    if (index === undefined && verb !== "append") before.push(link);
    if (index !== undefined && verb === "keep" && after[index]) continue;
    if (index !== undefined) after[index] = undefined;
    indexes.set(link.carrier, after.push(verb === "remove" ? undefined : link) - 1);
  }
  return { before, after };
}

function joins(
  net: NetLink,
  relation: CollectionRelation,
  ownerKey: readonly Raw[],
  itemKey: readonly Raw[],
): boolean {
  const same = ({ primaryKey }: Entity, a: readonly Raw[], b: readonly Raw[]): boolean =>
    mapKeyOf(primaryKey, a) === mapKeyOf(primaryKey, b);
  return (
    net.relation === relation &&
    same(relation.owner, net.ownerKey, ownerKey) &&
    same(relation.target, net.itemKey, itemKey)
  );
}
