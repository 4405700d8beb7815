import type { Row } from "../../loading/row";
import type { Stored } from "../../loading/unread";
import type { Entity } from "../../model/model";
import type { SideEffects } from "../../model/write-graph";

/** A write of one row, with what the database may do because of it. */
export interface RowWrite {
  readonly row: Row;
  readonly kind: "insert" | "update" | "delete";
  readonly effects: SideEffects;
  /** What the table held for it before; the row itself has the rest. */
  readonly former: readonly Stored[] | undefined;
}

/** Whether a trigger that these effects include may write so to the entity's table. */
export function triggersMay(
  effects: Iterable<SideEffects>,
  kind: RowWrite["kind"],
  { oid }: Entity,
): boolean {
  for (const { unknown, triggerWrites } of effects) {
    if (unknown || (oid !== undefined && triggerWrites[kind].has(oid))) return true;
  }
  return false;
}
