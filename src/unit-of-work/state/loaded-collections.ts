import type { IdentityMap } from "../../loading/identity-map";
import { hasOpaqueEquality, mapKeyAt } from "../../loading/map-key";
import type { CollectionsInMemory } from "../../loading/read-context";
import { hasReleased, isCompleteAt, isLoaded, type Row } from "../../loading/row";
import { memoize, PairMap } from "../../model/maps";
import type { ChildRelation, CollectionRelation } from "../../model/model";
import { listsCarriedBy } from "./lists/carried-lists";

/**
 * The one-to-many collections of which the operation holds every member, locked: those that it has replaced,
 * and those of a new owner. A payload that shows one needs no statement for it.
 */
export class LoadedCollections implements CollectionsInMemory {
  private noted = new PairMap<ChildRelation, Row, true>();
  private flushed = new PairMap<CollectionRelation, Row, readonly Row[]>();

  constructor(private readonly rows: IdentityMap) {}

  note(relation: CollectionRelation, owner: Row): void {
    if (relation.kind === "children" && isKnowable(relation)) this.noted.under(relation).set(owner, true);
  }

  /** Called as a flush ends. `trusted` says that the database has changed nothing on its own. */
  afterFlush(trusted: boolean): void {
    this.flushed = new PairMap();
    for (const [relation, owners] of trusted ? this.noted : []) this.gather(relation, owners.keys());
    this.noted = new PairMap();
  }

  /** The members as the last flush left them, in no order. */
  membersOf(relation: CollectionRelation, owner: Row): readonly Row[] | undefined {
    return owner.visible ? this.flushed.at(relation, owner) : undefined;
  }

  /** Goes by the stored values, as SQL would: only now are all keys known, and generated columns worked out. */
  private gather(relation: ChildRelation, owners: Iterable<Row>): void {
    const { foreignKey, target } = relation;
    const { columns, referenced } = foreignKey;
    const byKey = new Map<string, { owner: Row; children: Row[] }>();
    for (const owner of owners) {
      if (!owner.stored || !isCompleteAt(owner.stored, referenced)) continue;
      byKey.set(mapKeyAt(owner.stored, referenced), { owner, children: [] });
    }
    for (const row of this.rows.storedRows(target)) {
      if (row.stored) byKey.get(mapKeyAt(row.stored, columns, referenced))?.children.push(row);
    }
    for (const { owner, children } of byKey.values()) {
      if (!children.every((row) => isLoaded(row, row.isNew ? "none" : "write"))) continue;
      const members = children.filter((row) => row.visible && !hasReleased(row, foreignKey));
      this.flushed.under(relation).set(owner, members);
    }
  }
}

/**
 * Without the constraint, rows may point at a new owner already. Without the right to update, none is locked,
 * and without the right to delete, cascades are left to the database. A renumbering gives no rows back, so a
 * column that is computed from a position would be out of date.
 */
const isKnowable = memoize(({ foreignKey, target }: ChildRelation): boolean => {
  const { privileges, rowSecurity, columns } = target;
  const computes = columns.some(({ generated }) => generated === "computed");
  if (computes && listsCarriedBy(target).length > 0) return false;
  if (foreignKey.referenced.some(hasOpaqueEquality)) return false;
  return foreignKey.enforced && privileges.update && privileges.delete && !rowSecurity;
});
