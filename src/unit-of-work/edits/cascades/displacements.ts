import { tokenOf } from "../../../loading/map-key";
import { addTo } from "../../../model/maps";
import type { CollectionRelation, Relation } from "../../../model/model";
import { type End, endsWhere } from "../../state/link";
import { findHolders, keyOf, type Slot } from "../../links/members";
import { duplicateKey } from "../../state/refusals";
import type { Work } from "../../work";
import type { LinkChanges } from "../link-changes";
import { unlink } from "../linking";
import type { Plan } from "../plan";

/** Removes the holder of each key or one-to-one that an appended item takes. Says whether there was one. */
export async function displaceHolders(
  work: Work,
  plan: Plan,
  { appended, removed }: LinkChanges,
): Promise<boolean> {
  const arrivals = endsWhere(appended, hasSlots);
  if (arrivals.length === 0) return false;
  const wanted = [...claimSlots(plan, arrivals)];
  const found = await Promise.all(
    wanted.map(([relation, slots]) => findHolders(work, relation, slots, "write")),
  );

  const leaving = new Set(removed.map(({ carrier }) => carrier));
  let displaced = false;
  wanted.forEach(([relation, slots], r) => {
    slots.forEach(({ owner }, s) => {
      for (const holder of found[r][s].filter(({ carrier }) => !leaving.has(carrier))) {
        unlink(work, plan, relation, owner, holder);
        displaced ||= plan.steps.get(holder.carrier)?.changesRow ?? false;
      }
    });
  });
  return displaced;
}

function hasSlots(relation: Relation): relation is CollectionRelation {
  if (relation.kind === "parent") return false;
  return relation.keyBy !== undefined || (relation.kind === "children" && relation.single);
}

function claimSlots(
  plan: Plan,
  arrivals: readonly End<CollectionRelation>[],
): Map<CollectionRelation, Slot[]> {
  const slots = new Map<CollectionRelation, Slot[]>();
  const claims = new Set<string>();
  for (const arrival of arrivals) {
    const { relation, owner } = arrival;
    const key = keyOf(relation, arrival, plan.contentOf);
    if (relation.keyBy && (key ?? null) === null) continue;
    const claim = `${relation.label} ${owner.serial} ${relation.keyBy ? tokenOf([relation.keyBy], [key]) : ""}`;
    if (claims.has(claim)) throw duplicateKey(relation);
    claims.add(claim);
    plan.claims.push(claim);
    addTo(slots, relation, { owner, key });
  }
  return slots;
}
