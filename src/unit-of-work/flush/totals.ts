import type { Row } from "../../loading/row";
import { entryOf } from "../../model/maps";
import type { Total } from "../../model/model";
import { updateTotal } from "../../sql/writes/totals";
import { reachAllLinks } from "../row-security/exact-or-refused";
import type { Journal } from "../state/journal";
import { endsWhere } from "../state/link";
import type { Store } from "../store/store";

/** Works out anew each total that the flushed links bear on, and gives those totals. */
export async function keepTotals(store: Store): Promise<Total[]> {
  const owners = outdatedTotals(store.state.journal);
  await Promise.all([...owners].map(([total, rows]) => recount(store, total, [...rows])));
  return [...owners.keys()];
}

function outdatedTotals(journal: Journal): Map<Total, Set<Row>> {
  const links = journal.unflushedLinks().map(({ link }) => link);
  const owners = new Map<Total, Set<Row>>();
  for (const { relation, owner } of endsWhere(links, (end) => end.owner.totals.length > 0)) {
    for (const total of owner.entity.totals) {
      if (total.relation === relation && owner.stored) entryOf(owners, total, () => new Set()).add(owner);
    }
  }
  return owners;
}

async function recount({ connection, state }: Store, total: Total, owners: readonly Row[]): Promise<void> {
  const { entity } = total.column;
  for (const owner of owners) state.journal.touch(owner);
  const keys = owners.map((owner) => owner.storedValues(entity.primaryKey));
  const reach = await reachAllLinks(connection, total.relation, owners);
  for (const raw of await connection.query(reach(updateTotal(total, keys, state.releasedKeys)))) {
    state.rows.absorb(entity, raw);
  }
}
