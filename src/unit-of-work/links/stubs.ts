import { type Cell, isConcrete, type Row } from "../../loading/row";
import type { Entity, Relation } from "../../model/model";
import { byPrimaryKey } from "../state/indexes";
import type { Store } from "../store/store";
import type { Work } from "../work";
import { trustsKeys } from "./lock-policy";

// Linking an item by its primary key need not read it: a stub stands in for the row, and if there is no such row
// the foreign key refuses the link. The operation is then tried again with keys read first, to name the wrong one.

/** Whether a primary key given for this relation's target may stand for its row. */
export function mayLinkUnread({ store, permissions, hasSettings }: Work, relation: Relation): boolean {
  // A foreign key sees past row security, and would accept another tenant's row. No client chooses a read-only link.
  const mayBeAnothers = hasSettings && relation.target.rowSecurity && !relation.readOnly;
  return trustsKeys(relation) && !store.memory.distrustsKeys && !permissions.restricted && !mayBeAnothers;
}

/** As `rowsAt`, with a stub in place of a row that nobody has read. */
export function rowsOrStub({ state }: Store, entity: Entity, key: readonly Cell[]): readonly Row[] {
  const pending = state.pending.find(byPrimaryKey(entity), key);
  if (pending.length > 0 || !isConcrete(key)) return pending;
  // A pending row that is found only by its stored key has been deleted, or has another key now.
  const row = state.rows.stub(entity, key, "unverified");
  return row.pending ? [] : [row];
}
