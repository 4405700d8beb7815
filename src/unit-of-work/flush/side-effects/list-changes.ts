import type { Cell, Row } from "../../../loading/row";
import type { Raw } from "../../../model/column-facts";
import { PairMap } from "../../../model/maps";
import type { Column } from "../../../model/model";
import {
  countMembersAhead,
  isOrdered,
  type OrderedRelation,
  selectRanks,
} from "../../../sql/writes/positions";
import { parentOf } from "../../links/neighbours";
import { reachOfLists } from "../../row-security/exact-or-refused";
import type { OrderEntry } from "../../state/journal";
import { endsWhere, type Link, type LinkVerb } from "../../state/link";
import { listsCarriedBy } from "../../state/lists/carried-lists";
import type { Store } from "../../store/store";

// A trigger may take a row from one ordered list and leave it in another, at whatever position it happens to have.
// The next round of the flush renumbers both lists. History needs the step in between as well: the index that the row
// had in the list that it left, and the one at which it turned up.

/** A link that the database made or broke, with the position that its carrier was expected to have. */
export interface UnplannedLink {
  readonly verb: LinkVerb;
  readonly link: Link;
  readonly position: (column: Column) => Cell;
}

interface Move {
  readonly verb: LinkVerb;
  readonly carrier: Row;
  readonly position: Raw;
}

/** A list that is about to be renumbered will have forgotten old positions, so it notes its written rows' indexes. */
export function mentionRowsThatMayLeave(store: Store): void {
  const { journal, lists } = store.state;
  if (lists.isEmpty) return;
  for (const { row } of journal.between(journal.flushed).rows) {
    if (!row.entity.hasTriggers || !row.pending || !row.stored) continue;
    for (const relation of listsCarriedBy(row.entity)) {
      const owner = parentOf(store, row, relation.foreignKey);
      if (owner && lists.of(relation, owner).some(({ kind }) => kind !== "mention")) {
        lists.note("mention", relation, owner, row);
      }
    }
  }
}

export async function journalListChanges(store: Store, links: readonly UnplannedLink[]): Promise<void> {
  const moves = new PairMap<OrderedRelation, Row, Move[]>();
  for (const { verb, link, position } of links) {
    for (const { relation, owner, carrier } of endsWhere([link], isOrdered)) {
      const { column } = relation.position;
      // A row that a trigger made keeps the position that it was given.
      if (!carrier.isNew && !carrier.original && typeof carrier.values[column.index] === "string") continue;
      store.state.lists.note(verb, relation, owner, carrier);
      const expected = position(column);
      moves
        .entry(relation, owner, () => [])
        .push({ verb, carrier, position: typeof expected === "string" ? expected : null });
    }
  }
  const entries = [...moves].flatMap(([relation, byOwner]) =>
    [...byOwner].map(([owner, group]) => orderEntryOf(store, relation, owner, group)),
  );
  store.state.journal.orders.push(...(await Promise.all(entries)));
}

async function orderEntryOf(
  { connection, state }: Store,
  relation: OrderedRelation,
  owner: Row,
  moves: readonly Move[],
): Promise<OrderEntry> {
  const planned = state.journal.orders.findLast(
    (entry) => entry.relation === relation && entry.owner === owner,
  );
  const arrived = moves.filter(({ verb }) => verb === "append").map(({ carrier }) => carrier);
  const left = moves.filter(({ verb }) => verb === "remove").sort(byPosition);
  const { child, referenced } = relation.foreignKey;

  const to = new Map<Row, number>();
  let ahead = left.map(() => 0);
  if (owner.stored) {
    const reach = await reachOfLists(connection, [
      { relation, owner, edits: state.lists.of(relation, owner) },
    ]);
    const ownerKey = owner.storedValues(referenced);
    const keys = arrived.map((row) => row.storedValues(child.primaryKey));
    const places = left.map(({ position }) => [...ownerKey, position]);
    const [ranks, counts] = await Promise.all([
      keys.length > 0
        ? connection.query(reach(selectRanks(relation, [ownerKey], keys, state.releasedKeys)))
        : [],
      places.length > 0
        ? connection.query(reach(countMembersAhead(relation, places, state.releasedKeys)))
        : [],
    ]);
    for (const [row, , rank] of ranks) to.set(arrived[Number(row) - 1], Number(rank));
    // Those that have just arrived were not ahead of anything.
    ahead = counts.map(
      ([count]) => Number(count) - [...to.values()].filter((rank) => rank < Number(count)).length,
    );
  }
  const from = new Map(left.map(({ carrier }, n) => [carrier, planned?.to.get(carrier) ?? ahead[n] + n]));
  return { relation, owner, from, to };
}

function byPosition(a: Move, b: Move): number {
  return Number(a.position ?? Number.MAX_VALUE) - Number(b.position ?? Number.MAX_VALUE);
}
