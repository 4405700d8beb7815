import type { Raw } from "../../model/column-facts";
import { columnsShownByRelation, guardedColumns } from "../../model/field-access";
import type { Column, Entity } from "../../model/model";
import type { NetChange, StoredValues } from "./net-change";

/** At one moment: the columns that a row keeps from the caller, or nothing if they cannot read the row. */
export type Concealed = (entity: Entity, key: readonly Raw[]) => readonly Column[] | undefined;

/** A change is shown if the caller could read every row in it, and with the fields that they could read throughout. */
export function seenPart(change: NetChange, before: Concealed, after: Concealed): NetChange | undefined {
  const { kind, entity, key, link } = change;
  const sides =
    kind === "UPDATE" ? [before, after] : [kind === "DELETE" || kind === "REMOVE" ? before : after];
  const shownByLink = link ? columnsShownByRelation(link.relation) : [];
  const isSeenOn = (side: Concealed): boolean =>
    side(entity, key)?.some((column) => shownByLink.includes(column)) === false &&
    (!link || (!!side(link.relation.owner, link.ownerKey) && !!side(link.relation.target, link.itemKey)));
  if (!sides.every(isSeenOn)) return undefined;

  const guarded = guardedColumns(entity);
  if (guarded.length === 0) return change;
  const concealed = [change.before && before, change.after && after].flatMap((side) =>
    side ? (side(entity, key) ?? guarded) : [],
  );
  const without = (values: StoredValues | undefined): StoredValues | undefined =>
    values && new Map([...values].filter(([column]) => !concealed.includes(column)));
  const seen = { ...change, before: without(change.before), after: without(change.after) };
  // Even an empty update would tell that a concealed value differs from the one that was written.
  return kind === "UPDATE" && seen.after?.size === 0 ? undefined : seen;
}
