import type { ForeignKey } from "../../model/model";
import { allOf } from "../conditions";
import { columnOf, equalsOf } from "../text";
import { plainKey, type SortKey } from "./keyset";

// The planner assumes that an owner's items are spread evenly over their table. Where they are not, its
// plan for a short page reads the whole table: it walks the primary key in search of them, once for each owner.

/** Matches one owner's carriers so that only the foreign key's index can give the order, with `lead` first in it. */
export function ownedThroughIndex(
  { columns }: ForeignKey,
  carrier: string,
  ownerValues: readonly string[],
): { owned: string; lead: SortKey } | undefined {
  const lead = columns.find((column) => !column.entity.primaryKey.includes(column)) ?? columns[0];
  if (lead.type.kind === "List") return undefined;
  const matches = columns.map((column, n) => {
    const value = ownerValues[n];
    return `${columnOf(carrier, column)} ${equalsOf(column)} ${column === lead ? `ANY (ARRAY[${value}])` : value}`;
  });
  return { owned: allOf(matches), lead: plainKey(lead, carrier) };
}
