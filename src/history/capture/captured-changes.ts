import { mapKeyOf } from "../../loading/map-key";
import type { CollectionRelation } from "../../model/model";
import type { ChangedLink, NetChange } from "../../unit-of-work/changes/net-change";
import { describeChanges } from "../../unit-of-work/changes/net-changes";
import { type ComparedRow, NONE, type Side, SIDES } from "../../unit-of-work/changes/row-diffs";
import { RowValues } from "../../unit-of-work/changes/row-values";
import { isJunctionKey } from "../../unit-of-work/state/link";
import { type CapturedRow, CapturedRows } from "./captured-rows";
import { addListPlaces, type CapturedLink } from "./list-places";
import type { StagedWrite } from "./staged-writes";

// Rows before and after become the same changes that the unit of work would have recorded: a new `project_id` is
// the REMOVE of one link and the APPEND of another, and a junction's row is a link and no row.

export function capturedChanges(writes: readonly StagedWrite[]): NetChange[] {
  const rows = new CapturedRows(writes);
  const diffs = rows.all();
  const links = diffs.flatMap((diff) => (diff.links = linksOf(rows, diff)));
  const rearranged = addListPlaces(rows, links);
  // Images do not tell which of their columns a trigger set.
  const changes = describeChanges(links, diffs).map((change) => ({ ...change, automatic: undefined }));
  const told = new Set(changes.map(({ key }) => key));
  const shifted = diffs.filter((diff) => !told.has(diff.key) && !rearranged.has(diff));
  return [...changes, ...shifted.flatMap(positionUpdate)];
}

function linksOf(rows: CapturedRows, diff: CapturedRow): CapturedLink[] {
  const { foreignKeys, junction } = diff.entity;
  const relations = [
    ...(junction ? [junction.relation] : []),
    ...foreignKeys.filter((key) => !isJunctionKey(key)).map(({ toChildren }) => toChildren),
  ];
  return relations.flatMap((relation) => {
    const [before, after] = SIDES.map((side) => linkOn(side, rows, diff, relation));
    if (before && after && nameOf(before) === nameOf(after)) return { ...after, before: before.before };
    return [before, after].filter((link) => link !== undefined);
  });
}

function linkOn(
  side: Side,
  rows: CapturedRows,
  diff: CapturedRow,
  relation: CollectionRelation,
): CapturedLink | undefined {
  const carrier = diff[side];
  const ownerKey = rows.parentKey(relation.foreignKey, carrier, side);
  const itemKey = relation.kind === "junction" ? rows.parentKey(relation.farKey, carrier, side) : diff.key;
  if (!ownerKey || !itemKey) return undefined;
  return {
    relation,
    ownerKey,
    itemKey,
    diff,
    places: NONE,
    before: undefined,
    after: undefined,
    [side]: carrier,
  };
}

function nameOf({ relation, ownerKey, itemKey }: ChangedLink): string {
  return mapKeyOf([...relation.owner.primaryKey, ...relation.target.primaryKey], [...ownerKey, ...itemKey]);
}

/** Renumbering is no update where it comes with an edit of the list. By itself, nothing else would tell of it. */
function positionUpdate({ entity, key, before, after }: ComparedRow): NetChange[] {
  if (!before || !after) return [];
  const columns = entity.columns.filter(
    ({ managed, index }) => managed === "position" && before[index] !== after[index],
  );
  if (columns.length === 0) return [];
  return [
    {
      kind: "UPDATE",
      entity,
      key,
      before: new RowValues(before, columns),
      after: new RowValues(after, columns),
    },
  ];
}
