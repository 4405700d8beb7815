import { mapKeyAt, mapKeyOf } from "../../loading/map-key";
import { PairMap } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import type { Work } from "../work";
import type { NetChange } from "./net-change";

// A caller who deletes a card also deletes the remarks that others made on it. To undo that they need the right to the
// card, and not to the remarks. So a revision says which of its changes merely followed from what was asked for.

/** Sets `followed` on the changes that the server made on its own authority, whole or in part. */
export function markFollowed(
  changes: readonly NetChange[],
  { state, permissions }: Work,
): readonly NetChange[] {
  if (!permissions.restricted) return changes;
  const { journal, requests } = state;
  const asked = new PairMap<Entity, string, Set<Column>>();
  for (const { row, stored } of journal.rows) {
    const columns = requests.get(row);
    if (!columns) continue;
    for (const values of [stored, row.stored]) {
      if (!values) continue;
      const ofKey = asked.entry(row.entity, mapKeyAt(values, row.entity.primaryKey), () => new Set());
      for (const column of columns) ofKey.add(column);
    }
  }

  return changes.map((change) => {
    const { entity, key, before, after } = change;
    const columns = asked.at(entity, mapKeyOf(entity.primaryKey, key));
    if (!columns) return { ...change, followed: true };
    if (!before || !after) return change;
    const followed = [...before.keys()].filter(
      (column) =>
        !columns.has(column) && column.managed !== "position" && before.get(column) !== after.get(column),
    );
    if (followed.length === 0) return change;
    return { ...change, followed: (change.kind === "UPDATE" && followed.length === before.size) || followed };
  });
}
