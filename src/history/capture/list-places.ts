import { mapKeyOf } from "../../loading/map-key";
import { PairMap } from "../../model/maps";
import { compareRaw } from "../../sql/values/codecs";
import type { OrderedRelation } from "../../sql/writes/positions";
import type { Place } from "../../unit-of-work/changes/net-change";
import { listsOf } from "../../unit-of-work/changes/net-places";
import { type Travel, unmoved } from "../../unit-of-work/changes/order-trace";
import { type ComparedLink, type ComparedRow, type Side, SIDES } from "../../unit-of-work/changes/row-diffs";
import type { CapturedRows } from "./captured-rows";
import type { Image } from "./staged-writes";

// History tells where a link stood by its index in the list, whatever the numbers in the position column were.
// Another program only writes those numbers. So each list is sorted as it was before and after, and of the rows
// that got a new number, as few as possible are said to have moved.

/** A link, with its carrier's image on each side on which it exists. */
export interface CapturedLink extends ComparedLink {
  places: readonly Place[];
  readonly before: Image | undefined;
  readonly after: Image | undefined;
}

interface Journey extends Travel {
  readonly link: CapturedLink;
}

/** Gives the rows of all the lists that something entered, left or moved in. */
export function addListPlaces(rows: CapturedRows, links: readonly CapturedLink[]): Set<ComparedRow> {
  const lists = new PairMap<OrderedRelation, string, CapturedLink[]>();
  for (const link of links) {
    for (const list of listsOf(link.relation)) {
      const ownerKey = list.foreignKey === link.relation.foreignKey ? link.ownerKey : link.itemKey;
      lists.entry(list, mapKeyOf(list.owner.primaryKey, ownerKey), () => []).push(link);
    }
  }

  const rearranged = new Set<ComparedRow>();
  for (const [list, byOwner] of lists) {
    for (const members of byOwner.values()) {
      const journeys = journeysIn(list, members, rows.knowsListsOf(list.foreignKey.child));
      const still = unmoved(journeys);
      if (still.size === journeys.length) continue;
      for (const { diff } of members) rearranged.add(diff);
      for (const { link, from, to } of journeys.filter((journey) => !still.has(journey))) {
        link.places = [...link.places, { relation: list, from, to }];
      }
    }
  }
  return rearranged;
}

/** Without all the members, a position is the best guess at an index. */
function journeysIn(list: OrderedRelation, members: readonly CapturedLink[], hasAll: boolean): Journey[] {
  const { column, from: lowest } = list.position;
  const written = members.filter(({ before, after }) => before?.[column.index] !== after?.[column.index]);
  if (written.length === 0) return [];
  const [from, to] = SIDES.map((side) => {
    const sorted = sortedMembers(list, members, side);
    return new Map(
      sorted.map(([link, image], n) => [
        link,
        hasAll ? n : Math.max(Number(image[column.index]) - lowest, 0),
      ]),
    );
  });
  return written.map((link) => ({ link, from: from.get(link), to: to.get(link) }));
}

function sortedMembers(
  list: OrderedRelation,
  members: readonly CapturedLink[],
  side: Side,
): [CapturedLink, Image][] {
  const tieBreak = list.kind === "junction" ? list.farKey.columns : list.foreignKey.child.primaryKey;
  const columns = [list.position.column, ...tieBreak];
  const compare = (a: Image, b: Image): number =>
    columns.reduce((order, column) => order || compareRaw(column, a[column.index], b[column.index]), 0);
  return members
    .flatMap((link): [CapturedLink, Image][] => (link[side] ? [[link, link[side]]] : []))
    .sort(([, a], [, b]) => compare(a, b));
}
