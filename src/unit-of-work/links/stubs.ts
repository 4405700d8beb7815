import { type Cell, isConcrete, type Row } from "../../loading/row";
import type { Entity, Relation } from "../../model/model";
import { byPrimaryKey } from "../state/indexes";
import type { Work } from "../work";
import { trustsKeys } from "./lock-policy";

/** Whether a primary key given for this relation's target may stand for its row, unread. */
export function mayPresume(work: Work, relation: Relation): boolean {
  return trustsKeys(relation) && !work.memory.distrustsKeys && !work.permissions.restricted;
}

/** As `rowsAt`, with a stub in place of a row that nobody has read. */
export function presumedRows(work: Work, entity: Entity, key: readonly Cell[]): readonly Row[] {
  const pending = work.pending.find(byPrimaryKey(entity), key);
  if (pending.length > 0 || !isConcrete(key)) return pending;
  // A pending row that is found only by its stored key has been deleted, or has another key now.
  const row = work.rows.stub(entity, key, "presumed");
  return row.pending ? [] : [row];
}
