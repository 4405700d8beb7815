/*
 * An edit is planned in memory so that hooks and rules can see it before it is written. Where links are plain, nobody
 * looks, and reading and planning are most of what adding a track to a playlist costs. So here the write follows the
 * owner's lock at once, and RETURNING says which links it changed. Those go into the journal as a flush would have
 * left them, and payloads and history cannot tell the difference.
 *
 * Nothing is explained here. If PostgreSQL refuses a write, the next attempt makes the edit in the general way.
 */
import type { RawRow, Statement } from "../../database/connection";
import { Row } from "../../loading/row";
import type { Column, JunctionRelation } from "../../model/model";
import { insertMissingLinks, selectItemKeys } from "../../sql/writes/links";
import { deleteRows, insertRows } from "../../sql/writes/rows";
import { exactKeyIn } from "../state/equality";
import { byPrimaryKey } from "../state/indexes";
import type { LinkVerb } from "../state/link";
import { notFound } from "../state/refusals";
import type { Work } from "../work";

/** One owner's links in a relation that `hasPlainLinks`. Each edit gives the owner, locked. */
export class DirectLinks {
  constructor(
    private readonly work: Work,
    private readonly relation: JunctionRelation,
    private readonly ownerKey: string,
  ) {}

  async append(itemKeys: readonly string[]): Promise<Row> {
    const listed = [...new Set(itemKeys)];
    const [owner, added] = await Promise.all([this.lockOwner(), this.insertMissing(listed)]);
    return this.record(owner, [], added);
  }

  async remove(itemKeys: readonly string[]): Promise<Row> {
    const listed = [...new Set(itemKeys)];
    const [owner, removed] = await Promise.all([this.lockOwner(), this.delete(listed)]);
    return this.record(owner, removed, []);
  }

  async replace(itemKeys: readonly string[]): Promise<Row> {
    const { status } = this.work;
    const [owner, stored] = await Promise.all([this.lockOwner(), this.readItemKeys(itemKeys.length)]);
    const listed = new Set(itemKeys);
    const unlisted = [...stored].filter((key) => !listed.has(key));
    const missing = [...listed].filter((key) => !stored.has(key));
    status.countItems(Math.max(0, unlisted.length - listed.size));

    const deleting = this.delete(unlisted);
    // It can only succeed as foreseen or fail the transaction. Meanwhile the response and the revision are made.
    if (missing.length > 0) void this.insert(missing);
    return this.record(owner, await deleting, missing);
  }

  private async lockOwner(): Promise<Row> {
    const { store } = this.work;
    const { owner: entity } = this.relation;
    await store.fetchAtOnce(byPrimaryKey(entity), [this.ownerKey], "write");
    const owner = store.get(byPrimaryKey(entity), [this.ownerKey]).at(0);
    if (!owner) throw notFound(entity, new Map([[entity.primaryKey[0], this.ownerKey]]));
    return owner;
  }

  /** `counted` of them are within the limit of items already. */
  private async readItemKeys(counted: number): Promise<Set<string>> {
    const { status } = this.work;
    const rows = await this.send(
      selectItemKeys(this.relation, this.ownerKey, counted + status.itemsLeft + 1),
    );
    status.checkItems(rows.length - counted);
    return firstValues(rows);
  }

  private insert(itemKeys: readonly string[]): Promise<unknown> {
    const junction = this.relation.foreignKey.child;
    const rows = inLockOrder(itemKeys).map((key) => this.pair(junction.columns, key));
    return this.send(insertRows(junction, junction.columns, rows, false));
  }

  /** Gives the items that were not linked yet. */
  private async insertMissing(itemKeys: readonly string[]): Promise<string[]> {
    if (itemKeys.length === 0) return [];
    const rows = inLockOrder(itemKeys).map((key) => this.pair(this.relation.foreignKey.child.columns, key));
    const inserted = firstValues(await this.send(insertMissingLinks(this.relation, rows)));
    return itemKeys.filter((key) => inserted.has(key));
  }

  /** Gives the items that were linked. */
  private async delete(itemKeys: readonly string[]): Promise<string[]> {
    if (itemKeys.length === 0) return [];
    const junction = this.relation.foreignKey.child;
    const sorted = inLockOrder(itemKeys);
    const keys = sorted.map((key) => this.pair(junction.primaryKey, key));
    const deleting = this.send(deleteRows(junction, keys, true));
    // A later field must not wait for a lock that comes before these in the order of locks.
    const index = byPrimaryKey(junction);
    this.work.store.memory.wantLock(
      index,
      new Map(keys.map((key) => [exactKeyIn(index, key), key])),
      "write",
    );

    const deleted = new Set((await deleting).map(([n]) => sorted[Number(n) - 1]));
    return itemKeys.filter((key) => deleted.has(key));
  }

  private send(statement: Statement): Promise<RawRow[]> {
    const { connection, memory } = this.work.store;
    return connection.query({ ...statement, lostRace: () => (memory.distrustsKeys = true) });
  }

  private record(owner: Row, removed: readonly string[], added: readonly string[]): Row {
    const { state, store } = this.work;
    const junction = this.relation.foreignKey.child;
    for (const key of removed) {
      const carrier = state.rows.absorb(junction, this.pair(junction.columns, key));
      state.touch(carrier);
      state.forget(carrier);
      this.noteLink("remove", owner, key, carrier);
    }
    for (const key of added) {
      const carrier = new Row(junction);
      state.touch(carrier);
      this.noteLink("append", owner, key, carrier);
      carrier.state = "live";
      state.rows.written(carrier, this.pair(junction.columns, key));
    }
    store.afterWrites();
    state.afterFlush(true);
    return owner;
  }

  /** The journal names a link from the junction's first end. */
  private noteLink(verb: LinkVerb, owner: Row, itemKey: string, carrier: Row): void {
    const { relation } = this;
    const { journal, rows } = this.work.state;
    const item = rows.stub(relation.target, [itemKey], "known");
    const link = { relation, owner, item, carrier };
    journal.link(
      verb,
      carrier.entity.junction?.relation === relation
        ? link
        : { relation: relation.inverse, owner: item, item: owner, carrier },
    );
  }

  /** The two keys, in the order of the junction's `columns`. */
  private pair(columns: readonly Column[], itemKey: string): string[] {
    const ownerIsFirst = columns[0] === this.relation.foreignKey.columns[0];
    return ownerIsFirst ? [this.ownerKey, itemKey] : [itemKey, this.ownerKey];
  }
}

/** The order of a flush, which keeps overlapping writes from deadlocking. */
function inLockOrder(keys: readonly string[]): string[] {
  return keys.toSorted((a, b) => a.length - b.length || (a < b ? -1 : 1));
}

function firstValues(rows: readonly RawRow[]): Set<string> {
  return new Set(rows.map(([value]) => String(value)));
}
