import type { Row } from "../../../loading/row";
import { memoize } from "../../../model/maps";
import { hasIndexedEnd } from "../../../sql/writes/list-sizes";
import type { OrderedRelation } from "../../../sql/writes/positions";
import type { Journal } from "../../state/journal";
import type { ListEdit } from "../../state/lists/list-edits";
import { highestIn } from "./position-limits";

// An append needs only the highest position, so a long list is not counted for it. The journal then takes the new
// members' indexes from their positions, which is exact unless the list has gaps. Nothing is undone by those
// indexes, but the ones of a later edit in the same operation are traced back through them. That edit counts the
// list, and so puts them right first.

/** The highest position after which all the edits can simply add their rows. Absent if they need a count. */
export function roomForAppends(relation: OrderedRelation, edits: readonly ListEdit[]): number | undefined {
  if (!canGoUncounted(relation) || edits.some(({ kind }) => kind !== "append")) return undefined;
  return edits.reduce((room, { rows }) => room - rows.length, highestIn(relation.position.column));
}

/** A trigger may send a new member elsewhere, and its index is then used at once. */
const canGoUncounted = memoize(
  (relation: OrderedRelation): boolean => !relation.foreignKey.child.hasTriggers && hasIndexedEnd(relation),
);

/** `members` is the list's length after all that the journal holds. */
export function correctEstimates(
  { orders }: Journal,
  relation: OrderedRelation,
  owner: Row,
  members: number,
): void {
  let length = members;
  for (let n = orders.length - 1; n >= 0; n--) {
    const entry = orders[n];
    if (entry.relation !== relation || entry.owner !== owner) continue;
    length -= entry.to.size - entry.from.size;
    if (!entry.estimated) continue;
    const to = new Map([...entry.to.keys()].map((row, index) => [row, length + index]));
    orders[n] = { ...entry, to, estimated: false };
  }
}
