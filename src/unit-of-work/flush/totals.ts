import { mapKeyAt } from "../../loading/map-key";
import { isLoaded, type Row } from "../../loading/row";
import { withGaps } from "../../loading/unread";
import { allTotals, entitiesCountedBy } from "../../model/lookups";
import { PairMap } from "../../model/maps";
import type { Total } from "../../model/model";
import { isSoftDeleted } from "../../model/soft-delete";
import { selectWrongTotals, updateTotal } from "../../sql/writes/totals";
import { reachAllLinks } from "../row-security/exact-or-refused";
import { byPrimaryKey } from "../state/indexes";
import type { Mark } from "../state/journal";
import { endsWhere } from "../state/link";
import { declinedByDatabase } from "../state/refusals";
import type { Store } from "../store/store";
import type { Work } from "../work";
import type { Lookout, Writing } from "./side-effects/lookout";

/** Works out anew each total that a flush bears on. */
export class TotalsKeeper {
  /** How much of the journal has been accounted for. */
  private done: Mark;

  constructor(
    private readonly work: Work,
    private readonly lookout: Lookout,
  ) {
    this.done = work.state.journal.flushed;
  }

  /** An owner's triggers may change further links. */
  get isBehind(): boolean {
    return this.outdated().size > 0 || this.lookout.changedUnseen.size > 0;
  }

  async catchUp(): Promise<void> {
    const { store, state } = this.work;
    const outdated = this.outdated();
    for (const [total, owners] of await this.sweep()) {
      for (const owner of owners) outdated.under(total).set(owner, true);
    }
    const due = await Promise.all(
      [...outdated].map(async ([total, owners]) => ({
        total,
        owners: await lockExisting(store, [...owners.keys()]),
      })),
    );
    const writings = due.flatMap(({ total, owners }) =>
      owners.map((row): Writing => ({ row, kind: "update", columns: [total.column] })),
    );
    for (const { row } of writings) state.touch(row);
    this.done = state.journal.mark();
    await this.lookout.watch(writings, async () => {
      await Promise.all(due.map(({ total, owners }) => recount(store, total, owners)));
    });
  }

  private outdated(): PairMap<Total, Row, true> {
    const { model, state } = this.work;
    const outdated = new PairMap<Total, Row, true>();
    if (allTotals(model).length === 0) return outdated;
    const { rows, links } = state.journal.between(this.done);
    for (const { relation, owner } of endsWhere(
      links.map(({ link }) => link),
      (end) => end.owner.totals.length > 0,
    )) {
      for (const total of owner.entity.totals) {
        if (total.relation === relation) outdated.under(total).set(owner, true);
      }
    }
    // Items can leave an owner while it is deleted, and that is no link's end.
    for (const { row, stored } of rows) {
      if (!stored || !row.visible || !isSoftDeleted(row.entity, stored)) continue;
      for (const total of row.entity.totals) outdated.under(total).set(row, true);
    }
    return outdated;
  }

  /** Where items came or went unseen, nothing says whose they were. So all the owners are compared. */
  private async sweep(): Promise<[Total, Row[]][]> {
    const { model, store, state } = this.work;
    const { changedUnseen } = this.lookout;
    const totals = allTotals(model).filter((total) =>
      entitiesCountedBy(total).some((entity) => changedUnseen.has(entity)),
    );
    changedUnseen.clear();
    return Promise.all(
      totals.map(async (total) => {
        const rows = await store.connection.query(selectWrongTotals(total, state.releasedKeys));
        return [
          total,
          rows.map((raw) => state.rows.absorb(total.column.entity, withGaps(total.column.entity, raw))),
        ];
      }),
    );
  }
}

/** Most are locked already. Those that the database brought in are not, and it may have deleted some. */
async function lockExisting(store: Store, owners: readonly Row[]): Promise<Row[]> {
  const stored = owners.filter((owner) => owner.stored);
  const unlocked = stored.filter(
    (owner) => !isLoaded(owner, "write") && !(owner.isNew && isLoaded(owner, "none")),
  );
  if (unlocked.length === 0) return stored;
  const { entity } = unlocked[0];
  await store.fetchStored(
    byPrimaryKey(entity),
    unlocked.map((owner) => owner.storedValues(entity.primaryKey)),
    { lock: "write" },
  );
  return stored.filter((owner) => isLoaded(owner, "none"));
}

async function recount({ connection, state }: Store, total: Total, owners: readonly Row[]): Promise<void> {
  if (owners.length === 0) return;
  const { entity } = total.column;
  const keys = owners.map((owner) => owner.storedValues(entity.primaryKey));
  const reach = await reachAllLinks(connection, total.relation, owners);
  const rows = await connection.query(reach(updateTotal(total, keys, state.releasedKeys)));
  for (const raw of rows) {
    const owner = state.rows.stored(entity, mapKeyAt(raw, entity.primaryKey));
    if (owner) state.rows.written(owner, withGaps(entity, raw));
  }
  if (rows.length === owners.length) return;
  // A trigger may skip an update that changes nothing. Any other that is skipped leaves a wrong total.
  const wrong = await connection.query(reach(selectWrongTotals(total, state.releasedKeys, keys)));
  if (wrong.length > 0) throw declinedByDatabase(entity, "update");
}
