import { isGuarded } from "../../../model/field-access";
import { addTo } from "../../../model/maps";
import type { CollectionRelation, Relation } from "../../../model/model";
import { findHolders, keyOf, type MemberKey } from "../../links/members";
import type { Equality } from "../../state/equality";
import { type End, endsWhere } from "../../state/link";
import { duplicateKey } from "../../state/refusals";
import type { Work } from "../../work";
import { requireNoGuess } from "../checks/fields";
import type { LinkChanges } from "../link-changes";
import { unlink } from "../linking";
import type { Plan } from "../plan";

// A keyed collection holds one item for each key, and a one-to-one holds one item. Appending the setting
// "theme" therefore removes the setting "theme" that was there, as a part of the same edit.

/** Removes the holder of each key or one-to-one that an appended item takes. Says whether there was one. */
export async function displaceHolders(
  work: Work,
  plan: Plan,
  { appended, removed }: LinkChanges,
): Promise<boolean> {
  const arrivals = endsWhere(appended, holdsOnePerKey);
  if (arrivals.length === 0) return false;
  const wanted = [...keysTaken(work.state.equality, plan, arrivals)];
  const found = await Promise.all(
    wanted.map(([relation, memberKeys]) => findHolders(work.store, relation, memberKeys, "write")),
  );

  for (const [n, [{ keyBy, foreignKey }]] of wanted.entries()) {
    if (!keyBy || !isGuarded(keyBy)) continue;
    const holders = found[n]
      .flat()
      .map(({ item, carrier }) => (keyBy.entity === foreignKey.child ? carrier : item));
    await requireNoGuess(work, plan.edit.origin, holders, [keyBy]);
  }
  const leaving = new Set(removed.map(({ carrier }) => carrier));
  let displaced = false;
  wanted.forEach(([relation, memberKeys], r) => {
    memberKeys.forEach(({ owner }, s) => {
      for (const holder of found[r][s].filter(({ carrier }) => !leaving.has(carrier))) {
        unlink(work, plan, relation, owner, holder);
        displaced ||= plan.steps.get(holder.carrier)?.changesRow ?? false;
      }
    });
  });
  return displaced;
}

function holdsOnePerKey(relation: Relation): relation is CollectionRelation {
  if (relation.kind === "parent") return false;
  return relation.keyBy !== undefined || (relation.kind === "children" && relation.single);
}

function keysTaken(
  equality: Equality,
  plan: Plan,
  arrivals: readonly End<CollectionRelation>[],
): Map<CollectionRelation, MemberKey[]> {
  const memberKeys = new Map<CollectionRelation, MemberKey[]>();
  const taken = new Set<string>();
  for (const arrival of arrivals) {
    const { relation, owner } = arrival;
    const key = keyOf(relation, arrival, plan.contentOf);
    if (relation.keyBy && (key ?? null) === null) continue;
    const id = `${relation.label} ${owner.serial} ${relation.keyBy ? equality.keyOf([relation.keyBy], [key]) : ""}`;
    if (taken.has(id)) throw duplicateKey(relation);
    taken.add(id);
    plan.footprint.push(id);
    addTo(memberKeys, relation, { owner, key });
  }
  return memberKeys;
}
