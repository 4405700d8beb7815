import type { HeldCollections } from "../../loading/read-context";
import type { Row } from "../../loading/row";
import { PairMap } from "../../model/maps";
import type { ChildRelation, CollectionRelation } from "../../model/model";

/**
 * The one-to-many collections of which the operation holds every member, locked: those that it has replaced,
 * and those of a new owner. A payload that shows one needs no statement for it.
 */
export class WholeCollections implements HeldCollections {
  private noted = new PairMap<ChildRelation, Row, true>();
  private flushed = new PairMap<CollectionRelation, Row, readonly Row[]>();

  note(relation: CollectionRelation, owner: Row): void {
    if (relation.kind === "children" && isKnowable(relation)) this.noted.under(relation).set(owner, true);
  }

  /** Called as a flush begins, while stored and pending rows can still be told apart. */
  capture(membersOf: (relation: ChildRelation, owner: Row) => readonly Row[]): void {
    this.forget();
    for (const [relation, owners] of this.noted) {
      for (const owner of owners.keys()) this.flushed.under(relation).set(owner, membersOf(relation, owner));
    }
    this.noted = new PairMap();
  }

  forget(): void {
    this.flushed = new PairMap();
  }

  /** The members as the last flush left them, in no order. */
  membersOf(relation: CollectionRelation, owner: Row): readonly Row[] | undefined {
    const members = owner.visible ? this.flushed.at(relation, owner) : undefined;
    return members?.every((row) => !row.stale) ? members : undefined;
  }
}

/**
 * Without the constraint, rows may point at a new owner already. Without the right to update, none is locked,
 * and without the right to delete, cascades are left to the database.
 */
function isKnowable({ foreignKey, target }: ChildRelation): boolean {
  const { privileges, rowSecurity } = target;
  return foreignKey.enforced && privileges.update && privileges.delete && !rowSecurity;
}
