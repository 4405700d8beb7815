import type { IdentityMap } from "../../loading/identity-map";
import { mapKeyOf } from "../../loading/map-key";
import { RELAY_NAMES } from "../../model/generated-names";
import { groupBy } from "../../model/maps";
import type { Column } from "../../model/model";
import { isNode } from "../../model/relay";
import { marksDeleted } from "../../model/soft-delete";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import { field, type FieldDefinition } from "../definitions";
import { idOfValues } from "./global-ids";

/** Made from the same changes as `changes`, and so names only rows that the caller could read. */
export const DELETED_IDS_FIELD: FieldDefinition = field(
  RELAY_NAMES.deletedIds,
  "[ID!]!",
  "The ids that name no row any more, with orphans and cascades. For `@deleteRecord` and `@deleteEdge`.",
  (_payload, _args, { session }) => deletedIds(session.fieldChanges(), session.rows),
);

/** An id also ends when its row gets another key, unless a second row takes that key over. */
function deletedIds(changes: readonly NetChange[], rows: IdentityMap): string[] {
  const byRow = groupBy(
    changes.filter(({ entity }) => isNode(entity)),
    ({ entity, key }) => `${entity.name} ${mapKeyOf(entity.primaryKey, key)}`,
  );
  const [earlier, current] = [new Set<string>(), new Set<string>()];
  for (const ofRow of byRow.values()) {
    if (ofRow.every(({ before }) => before)) earlier.add(idOn("before", ofRow, rows));
    if (!ofRow.some(endsRow)) current.add(idOn("after", ofRow, rows));
  }
  return [...earlier].filter((id) => !current.has(id));
}

function endsRow({ entity, after }: NetChange): boolean {
  return !after || (entity.softDelete !== undefined && marksDeleted(entity, after.get(entity.softDelete)));
}

/** Each change of a row holds some of its columns. Those that none holds are as the table has them now. */
function idOn(side: "before" | "after", ofRow: readonly NetChange[], rows: IdentityMap): string {
  const [{ entity, key }] = ofRow;
  const { primaryKey } = entity;
  return idOfValues(entity, (column: Column) => {
    if (primaryKey.includes(column)) return key[primaryKey.indexOf(column)];
    const changed = ofRow.find((change) => change[side]?.has(column))?.[side]?.get(column);
    return changed ?? rows.stored(entity, mapKeyOf(primaryKey, key))?.storedValues([column])[0] ?? null;
  });
}
