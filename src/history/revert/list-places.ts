import { givenParent, type Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { ForeignKey } from "../../model/model";
import { isOrdered, type OrderedRelation } from "../../sql/writes/positions";
import type { Place, StoredValues } from "../../unit-of-work/changes/net-change";
import type { Plan } from "../../unit-of-work/edits/plan";
import type { Step } from "../../unit-of-work/edits/step";
import { childrenOf, fetchChildren, fetchParents, parentOf } from "../../unit-of-work/links/neighbours";
import type { Mark } from "../../unit-of-work/state/journal";
import { junctionKeys } from "../../unit-of-work/state/link";
import { listsCarriedBy } from "../../unit-of-work/state/lists/carried-lists";
import type { Work } from "../../unit-of-work/work";
import type { Reversal } from "./undos";

// A revert puts list items back at the indexes that history recorded. Their stored positions will not do,
// since the list may have been renumbered in between.

/** A row that a revert puts back, with what history knows of where it stood. */
export interface Returning {
  readonly step: Step;
  readonly before: StoredValues | undefined;
  readonly places: readonly Place[];
}

/** A row that returns to an owner without being a member of its list, and its index among all that owner's rows. */
export interface HiddenPlacement {
  readonly relation: OrderedRelation;
  readonly owner: Row;
  readonly row: Row;
  readonly index: number;
}

export async function placeMembers(work: Work, plan: Plan, rows: readonly Returning[]): Promise<void> {
  const places = rows.flatMap(({ step, places }) =>
    places.flatMap(({ relation, from }) =>
      from !== undefined && isOrdered(relation) ? [{ relation, from, step }] : [],
    ),
  );
  for (const [relation, group] of groupBy(places, (place) => place.relation)) {
    const members = (await byMembership(work, plan, relation, group)).get(true) ?? [];
    members.sort((a, b) => a.from - b.from);
    for (const [owner, list] of groupBy(members, ({ step }) =>
      parentOf(work.store, step, relation.foreignKey),
    )) {
      for (const { step } of list) step.reorder(relation);
      if (owner) {
        plan.placements.push({
          relation,
          owner,
          carriers: list.map(({ step }) => step.row),
          indexes: list.map(({ from }) => from),
        });
      }
    }
  }
}

/** The rows that the plan returns to lists from which, since `start`, a trigger has taken them. */
export function takenFromLists({ store, state }: Work, plan: Plan, start: Mark): Returning[] {
  const { orders } = state.journal.between(start);
  return [...plan.steps.values()].map((step) => {
    const rejoined = listsCarriedBy(step.row.entity).filter(({ foreignKey }) => step.relinks(foreignKey));
    const places = rejoined.map((relation): Place => {
      const owner = parentOf(store, step, relation.foreignKey);
      const departure = orders.findLast(
        (entry) => entry.relation === relation && entry.owner === owner && entry.from.has(step.row),
      );
      return { relation, from: departure?.from.get(step.row) };
    });
    return { step, before: undefined, places };
  });
}

/**
 * A link that a soft deletion hides has no place, only a stored position. Nothing renumbers the list of an owner
 * that stays deleted, so there the position is written back if it is free. Gives the other rows, to be placed.
 */
export async function placeHidden(
  work: Work,
  plan: Plan,
  rows: readonly Returning[],
): Promise<HiddenPlacement[]> {
  const arrivals = rows.flatMap(({ step, before }) =>
    listsCarriedBy(step.row.entity).flatMap((relation) => {
      const owner = givenParent(step, relation.foreignKey);
      const position = before?.get(relation.position.column);
      const arrives = step.row.stored && step.state === "live" && step.relinks(relation.foreignKey);
      return arrives && owner && position ? [{ relation, step, owner, position }] : [];
    }),
  );
  const hiddenPlacements: HiddenPlacement[] = [];
  for (const [relation, group] of groupBy(arrivals, (arrival) => arrival.relation)) {
    const { foreignKey } = relation;
    const { column, from } = relation.position;
    const hidden = (await byMembership(work, plan, relation, group)).get(false) ?? [];
    const byOwner = groupBy(hidden, ({ owner }) => owner);
    const dormant = new Set([...byOwner.keys()].filter((owner) => !owner.visible && !plan.shows(owner)));
    await fetchChildren(work.store, foreignKey, [...dormant], "none");
    for (const [owner, list] of byOwner) {
      const siblings = dormant.has(owner) ? childrenOf(work.store, owner, foreignKey) : undefined;
      const taken = new Set(siblings?.map(({ values }) => values[column.index]));
      const fits = siblings && list.every(({ position }) => !taken.has(position));
      for (const { step, position } of list) {
        if (fits) step.set(column, position);
        else hiddenPlacements.push({ relation, owner, row: step.row, index: Number(position) - from });
      }
    }
  }
  return hiddenPlacements;
}

/** Splits carriers by whether their links show once the plan is applied. */
async function byMembership<T extends { readonly step: Step }>(
  work: Work,
  plan: Plan,
  { kind, foreignKey }: OrderedRelation,
  carriers: readonly T[],
): Promise<Map<boolean, T[]>> {
  const keys = kind === "junction" ? junctionKeys(foreignKey.child) : [foreignKey];
  const steps = carriers.map(({ step }) => step);
  await Promise.all(keys.map((key) => fetchParents(work.store, key, steps)));
  const showsParent = (step: Step, key: ForeignKey): boolean => {
    const parent = parentOf(work.store, step, key);
    return parent !== undefined && plan.shows(parent);
  };
  return groupBy(carriers, ({ step }) => step.visible && keys.every((key) => showsParent(step, key)));
}

/**
 * Another program may give a list new numbers and keep its order. Those have no places, and are written back as they
 * were, unless any of them has been renumbered since.
 */
export function restoreNumbers(plan: Plan, reversals: readonly Reversal[]): void {
  const renumbered = reversals.flatMap(({ row, undo: { before, after } }) => {
    const columns = [...(before?.keys() ?? [])];
    const isRenumbering = after && columns.every(({ managed }) => managed === "position");
    return isRenumbering
      ? columns.map((column) => ({ row, column, old: before?.get(column), left: after.get(column) }))
      : [];
  });
  if (renumbered.some(({ row, column, left }) => row.values[column.index] !== left)) return;
  for (const { row, column, old } of renumbered) plan.step(row).set(column, old ?? null);
}
