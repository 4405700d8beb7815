import type { RawRow } from "../../../database/connection";
import type { Row } from "../../../loading/row";
import { type Stored, withGaps } from "../../../loading/unread";
import type { Raw } from "../../../model/column-facts";
import type { ChildRelation, Column, ForeignKey } from "../../../model/model";
import { largeColumns } from "../../../sql/large-values";
import { deleteChildren, insertAndReturn } from "../../../sql/writes/direct";
import { isRemembered } from "../../former-values";
import { parentOf } from "../../links/neighbours";
import { byParent } from "../../state/indexes";
import type { LinkVerb } from "../../state/link";
import { DirectEdit } from "./direct-edit";

/** The values of a new row. Those of one edit are for the same columns. */
export type NewChild = ReadonlyMap<Column, Raw>;

/** Gives an owner new rows, in a relation that `hasPlainChildren`. */
export class DirectChildren extends DirectEdit<ChildRelation> {
  private readonly child = this.relation.target;

  async append(children: readonly NewChild[]): Promise<Row> {
    const [owner, inserted] = await Promise.all([this.lockOwner(), this.insert(children)]);
    this.record([], inserted);
    return owner;
  }

  /** All the present children become orphans, and are deleted: no later field may be able to take them up. */
  async replace(children: readonly NewChild[]): Promise<Row> {
    const [owner, deleted, inserted] = await Promise.all([
      this.lockOwner(),
      this.deleteAll(children.length + this.work.status.itemsLeft),
      this.insert(children),
    ]);
    this.countDropped(deleted.length, children.length);
    this.work.state.loadedCollections.note(this.relation, owner);
    this.record(deleted, inserted);
    return owner;
  }

  private async deleteAll(atMost: number): Promise<Stored[][]> {
    const { foreignKey } = this.relation;
    const whole = largeColumns(this.child).filter((column) => isRemembered(this.work, column));
    this.noteLocks(byParent(foreignKey), [[this.ownerKey]]);
    const rows = await this.send(deleteChildren(foreignKey, this.ownerKey, atMost, whole));
    return rows.map((raw) => withGaps(this.child, raw, whole));
  }

  private insert(children: readonly NewChild[]): Promise<RawRow[]> | RawRow[] {
    if (children.length === 0) return [];
    const [toOwner] = this.relation.foreignKey.columns;
    const columns = this.child.columns.filter((column) => column === toOwner || children[0].has(column));
    const tuples = children.map((values) =>
      columns.map((column) => (column === toOwner ? this.ownerKey : (values.get(column) ?? null))),
    );
    return this.send(insertAndReturn(this.child, columns, tuples));
  }

  /** In the order of the general way, where new rows get their other parents first, and orphans lose them last. */
  private record(deleted: readonly Stored[][], inserted: readonly RawRow[]): void {
    const own = this.relation.foreignKey;
    const others = this.child.foreignKeys.filter((key) => key !== own);
    const gone = deleted.map((values) => this.noteDeleted(values));
    const made = inserted.map((values) => this.noteInserted(values));
    this.noteLinks("append", made, others);
    this.noteLinks("remove", gone, [own]);
    this.noteLinks("append", made, [own]);
    this.noteLinks("remove", gone, others);
    this.end();
  }

  private noteLinks(verb: LinkVerb, children: readonly Row[], foreignKeys: readonly ForeignKey[]): void {
    const { store, state } = this.work;
    for (const child of children) {
      for (const key of foreignKeys) {
        const owner = parentOf(store, child, key);
        if (owner) state.journal.link(verb, { relation: key.toChildren, owner, item: child, carrier: child });
      }
    }
  }
}
