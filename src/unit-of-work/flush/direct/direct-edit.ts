/*
 * An edit is read and planned in memory so that hooks and rules can see it before it is written. In a plain relation
 * nobody looks, and yet that is most of what adding a track to a playlist costs. So a direct edit sends its writes
 * right behind the owner's lock, and RETURNING says what they changed. That goes into the journal as a flush would
 * have left it, and payloads and history cannot tell the difference.
 *
 * A direct edit explains nothing. If PostgreSQL refuses a statement, the next attempt goes the general way.
 */
import type { RawRow, Statement } from "../../../database/connection";
import { Row } from "../../../loading/row";
import type { Stored } from "../../../loading/unread";
import type { CollectionRelation } from "../../../model/model";
import type { Index } from "../../../sql/writes/lookups";
import { exactKeyIn } from "../../state/equality";
import { byPrimaryKey } from "../../state/indexes";
import { notFound } from "../../state/refusals";
import type { Work } from "../../work";
import { raceTest } from "../lost-races";

/** One edit of one owner's collection. Each public method of a subclass makes one, and gives the owner. */
export abstract class DirectEdit<Through extends CollectionRelation> {
  constructor(
    protected readonly work: Work,
    protected readonly relation: Through,
    protected readonly ownerKey: string,
  ) {}

  /** Sends its statement before it returns, like `send`. */
  protected async lockOwner(): Promise<Row> {
    const { store } = this.work;
    const index = byPrimaryKey(this.relation.owner);
    await store.fetchAtOnce(index, [this.ownerKey], "write");
    const owner = store.get(index, [this.ownerKey]).at(0);
    if (!owner) throw notFound(index.entity, new Map([[index.columns[0], this.ownerKey]]));
    return owner;
  }

  protected send(statement: Statement): Promise<RawRow[]> {
    const { store } = this.work;
    // A flush learns from a refusal too, such as that a key matches no row.
    const learnFrom = raceTest(store, this.relation.foreignKey.child);
    return store.connection.query({
      ...statement,
      lostRace(refusal) {
        learnFrom?.(refusal);
        store.memory.needsPlans = true;
        return true;
      },
    });
  }

  /** A deletion locks its rows, so a later field must not wait for a lock that comes before them in the order. */
  protected noteLocks(index: Index, tuples: readonly string[][]): void {
    const byMapKey = new Map(tuples.map((tuple) => [exactKeyIn(index, tuple), tuple]));
    this.work.store.memory.wantLock(index, byMapKey, "write");
  }

  /** A replace counts as the longer of its list and what it drops. The list has been counted. */
  protected countDropped(dropped: number, listed: number): void {
    this.work.status.countItems(Math.max(0, dropped - listed));
  }

  /** Journals a row of the child table, or of the junction. */
  protected noteDeleted(values: readonly Stored[]): Row {
    const { state } = this.work;
    const row = state.rows.absorb(this.relation.foreignKey.child, values);
    state.touch(row);
    state.forget(row);
    return row;
  }

  protected noteInserted(values: readonly Stored[]): Row {
    const { state } = this.work;
    const row = new Row(this.relation.foreignKey.child);
    state.touch(row);
    row.state = "live";
    state.rows.written(row, values);
    return row;
  }

  protected end(): void {
    this.work.store.afterWrites();
    this.work.state.afterFlush(true);
  }
}
