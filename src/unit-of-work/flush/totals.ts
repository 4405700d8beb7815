import type { Row } from "../../loading/row";
import { entryOf } from "../../model/maps";
import type { Total } from "../../model/model";
import { updateTotal } from "../../sql/writes/totals";
import { endsWhere } from "../state/link";
import type { Work } from "../work";

/** The owners whose kept totals the links since the last flush bear on. */
export function outdatedTotals({ journal }: Work): Map<Total, Set<Row>> {
  const links = journal.links.slice(journal.flushed.links).map(({ link }) => link);
  const owners = new Map<Total, Set<Row>>();
  for (const { relation, owner } of endsWhere(links, (end) => end.owner.totals.length > 0)) {
    for (const total of owner.entity.totals) {
      if (total.relation === relation && owner.stored) entryOf(owners, total, () => new Set()).add(owner);
    }
  }
  return owners;
}

export async function updateTotals(work: Work, owners: ReadonlyMap<Total, ReadonlySet<Row>>): Promise<void> {
  await Promise.all(
    [...owners].map(async ([total, rows]) => {
      const { entity } = total.column;
      for (const row of rows) work.journal.touch(row);
      const keys = [...rows].map((row) => row.storedValues(entity.primaryKey));
      for (const raw of await work.connection.query(updateTotal(total, keys, work.releasedKeys))) {
        work.rows.absorb(entity, raw);
      }
    }),
  );
}
