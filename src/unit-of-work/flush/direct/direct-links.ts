import type { Row } from "../../../loading/row";
import type { Column, JunctionRelation } from "../../../model/model";
import { insertMissingLinks, selectItemKeys } from "../../../sql/writes/direct";
import { deleteRows, insertRows } from "../../../sql/writes/rows";
import { byPrimaryKey } from "../../state/indexes";
import type { LinkVerb } from "../../state/link";
import { DirectEdit } from "./direct-edit";

/** Links and unlinks items by their primary keys, in a relation that `hasPlainLinks`. */
export class DirectLinks extends DirectEdit<JunctionRelation> {
  private readonly junction = this.relation.foreignKey.child;

  async append(itemKeys: readonly string[]): Promise<Row> {
    const [owner, added] = await Promise.all([this.lockOwner(), this.insertMissing([...new Set(itemKeys)])]);
    return this.record(owner, [], added);
  }

  async remove(itemKeys: readonly string[]): Promise<Row> {
    const [owner, removed] = await Promise.all([this.lockOwner(), this.delete([...new Set(itemKeys)])]);
    return this.record(owner, removed, []);
  }

  /** It reads first, so that the response and the revision can be made while PostgreSQL inserts. */
  async replace(itemKeys: readonly string[]): Promise<Row> {
    const [owner, stored] = await Promise.all([this.lockOwner(), this.readItemKeys(itemKeys.length)]);
    const listed = new Set(itemKeys);
    const unlisted = [...stored].filter((key) => !listed.has(key));
    this.countDropped(unlisted.length, listed.size);
    const deleting = this.delete(unlisted);

    const missing = [...listed].filter((key) => !stored.has(key));
    if (missing.length > 0) this.insertUnawaited(missing);
    return this.record(owner, await deleting, missing);
  }

  /** `counted` of them are within the limit of items already. */
  private async readItemKeys(counted: number): Promise<Set<string>> {
    const { status } = this.work;
    const limit = counted + status.itemsLeft + 1;
    const [[json]] = await this.send(selectItemKeys(this.relation, this.ownerKey, limit));
    const keys = JSON.parse(String(json)) as string[];
    status.checkItems(keys.length - counted);
    return new Set(keys);
  }

  /** It can only succeed as foreseen, or fail the transaction. */
  private insertUnawaited(itemKeys: readonly string[]): void {
    const { junction } = this;
    const rows = inLockOrder(itemKeys).map((key) => this.pair(junction.columns, key));
    void this.send(insertRows(junction, junction.columns, rows, false));
  }

  /** Gives the items that were not linked yet. */
  private async insertMissing(itemKeys: readonly string[]): Promise<string[]> {
    if (itemKeys.length === 0) return [];
    const rows = inLockOrder(itemKeys).map((key) => this.pair(this.junction.columns, key));
    const inserted = new Set((await this.send(insertMissingLinks(this.relation, rows))).flat());
    return itemKeys.filter((key) => inserted.has(key));
  }

  /** Gives the items that were linked. */
  private async delete(itemKeys: readonly string[]): Promise<string[]> {
    if (itemKeys.length === 0) return [];
    const sorted = inLockOrder(itemKeys);
    const keys = sorted.map((key) => this.pair(this.junction.primaryKey, key));
    const deleting = this.send(deleteRows(this.junction, keys, true));
    this.noteLocks(byPrimaryKey(this.junction), keys);
    const deleted = new Set((await deleting).map(([n]) => sorted[Number(n) - 1]));
    return itemKeys.filter((key) => deleted.has(key));
  }

  private record(owner: Row, removed: readonly string[], added: readonly string[]): Row {
    const { columns } = this.junction;
    for (const key of removed) this.noteLink("remove", owner, key, this.noteDeleted(this.pair(columns, key)));
    for (const key of added) this.noteLink("append", owner, key, this.noteInserted(this.pair(columns, key)));
    this.end();
    return owner;
  }

  /** The journal names a link from the junction's first end. */
  private noteLink(verb: LinkVerb, owner: Row, itemKey: string, carrier: Row): void {
    const { relation } = this;
    const { journal, rows } = this.work.state;
    const item = rows.stub(relation.target, [itemKey], "known");
    if (relation === this.junction.junction?.relation) journal.link(verb, { relation, owner, item, carrier });
    else journal.link(verb, { relation: relation.inverse, owner: item, item: owner, carrier });
  }

  /** The two keys, in the order of `columns`. */
  private pair(columns: readonly Column[], itemKey: string): string[] {
    const ownerIsFirst = columns[0] === this.relation.foreignKey.columns[0];
    return ownerIsFirst ? [this.ownerKey, itemKey] : [itemKey, this.ownerKey];
  }
}

/** The order of a flush, which keeps overlapping writes from deadlocking. */
function inLockOrder(keys: readonly string[]): string[] {
  return keys.toSorted((a, b) => a.length - b.length || (a < b ? -1 : 1));
}
