import { groupBy } from "../../model/maps";
import type { CollectionRelation } from "../../model/model";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import { insertAt, type Segment } from "../../unit-of-work/state/lists/list-layout";
import type { LoggedChange } from "../storage/read-block";
import { pastKeyOf } from "./past-key";
import { holds, type PastRow } from "./past-tables";

/** Where one revision found a link in an ordered list. Without `from`, it was not in the list. */
export interface Step {
  readonly revision: bigint;
  readonly pastKey: string;
  readonly from: number | undefined;
}

export function stepsIn(
  changes: readonly LoggedChange[],
  owner: PastRow,
  relation: CollectionRelation,
): Step[] {
  return changes.flatMap((change) => {
    const place = placeIn(owner, relation, change);
    const pastKey = pastKeyOf(change.entity.primaryKey, change.key);
    return place ? { revision: change.revision, pastKey, from: place.from } : [];
  });
}

/** For each revision, newest first: take out the links that it placed, and put them back where they were. */
export function undoSteps(
  today: readonly Segment<string>[],
  steps: readonly Step[],
): readonly Segment<string>[] {
  // No index counts what was added before the first step that has one, so those links can all go at once.
  const firstWithIndex = steps.find(({ from }) => from !== undefined)?.revision;
  const groups = groupBy(steps, ({ revision }) =>
    firstWithIndex === undefined || revision < firstWithIndex ? 0n : revision,
  );
  return [...groups.values()].reduceRight((list, group) => {
    const placed = new Set<Segment<string>>(group.map((step) => step.pastKey));
    const returning = group
      .flatMap(({ pastKey, from }) => (from === undefined ? [] : { pastKey, from }))
      .sort((a, b) => a.from - b.from);
    return insertAt(
      list.filter((segment) => !placed.has(segment)),
      returning.map(({ pastKey }) => pastKey),
      returning.map(({ from }) => from),
    );
  }, today);
}

function placeIn(
  owner: PastRow,
  { kind, position, foreignKey }: CollectionRelation,
  { before, after, link }: NetChange,
): { readonly from?: number } | undefined {
  if (link) {
    // In a relation of a table to itself, this row's history also has the links where it is the item.
    const listOwner = foreignKey === link.relation.foreignKey ? link.ownerKey : link.itemKey;
    if (pastKeyOf(owner.entity.primaryKey, listOwner) !== owner.pastKey) return undefined;
    return link.places.find(
      ({ relation }) => relation.foreignKey === foreignKey && relation.position?.column === position?.column,
    );
  }
  // A junction's row that came or went while its other end was soft-deleted has only its stored position.
  if (kind !== "children" || !position || (before && after)) return undefined;
  const parent = foreignKey.columns.map((column) => (before ?? after)?.get(column) ?? null);
  if (!holds(owner.past, foreignKey.referenced, parent)) return undefined;
  return { from: before && Number(before.get(position.column)) - position.from };
}
