import { entryOf } from "../../model/maps";
import type { Row } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { CollectionRelation } from "../../model/model";
import { type LockMode, stronger } from "../../sql/locks";
import { endsOf, type Link } from "../links/link";
import { findHolders, keyOf, type Slot } from "../links/members";
import { guardsOwner, lockToLink, readsEnds } from "../links/stakes";
import { badInput, duplicateKey } from "../refusals";
import type { Work } from "../work";
import { followDeletions } from "./deletion";
import { followColumns } from "./knock-on";
import { checkAccess } from "./link-access";
import { findLinkChanges, type LinkChanges, resolveParents } from "./link-changes";
import { unlink } from "./linking";
import { type Edit, Plan, type Step } from "./plan";

export interface PreparedPlan extends LinkChanges {
  readonly plan: Plan;
}

/** Works out everything that an edit leads to, takes the locks for it, and checks the caller's rights. */
export async function prepare(work: Work, edit: Edit, resumed: boolean): Promise<PreparedPlan> {
  const plan = new Plan(edit, resumed);
  await edit.plan(plan);
  const followed = new Set<Step>();
  let changes: LinkChanges;
  do {
    await followDeletions(work, plan, followed);
    await followColumns(work, plan);
    await resolveParents(work, plan);
    changes = await findLinkChanges(work, plan);
    await lockRows(work, plan, changes);
  } while (!edit.exact && (await displaceHolders(work, plan, changes)));
  changes.appended.forEach(checkSubtypes);
  if (edit.scope.byCaller && work.permissions.restricted) await checkAccess(work, plan, changes);
  return { plan, ...changes };
}

async function lockRows(work: Work, plan: Plan, { removed, appended, kept }: LinkChanges): Promise<void> {
  const locks = new Map<Row, LockMode>();
  const want = (row: Row, lock: LockMode): void => {
    if (row.stored) locks.set(row, stronger(locks.get(row) ?? "none", lock));
  };
  for (const step of plan.steps.values())
    if (step.state !== "deleted" && step.changesRow) want(step.row, "write");
  for (const links of [removed, appended, kept]) {
    for (const link of links) {
      for (const { relation, owner, item } of endsOf(link)) {
        if (guardsOwner(relation)) want(owner, "write");
        if (links === appended && lockToLink(relation) !== "none") want(item, lockToLink(relation));
        // A link that is never written would leave a presumed row unchecked.
        if (readsEnds(relation) || (links === removed && item.stub === "presumed" && isUnwritten(link, item)))
          want(item, "none");
      }
    }
  }
  const byLock = new Map<LockMode, Row[]>();
  for (const [row, lock] of locks) entryOf(byLock, lock, () => []).push(row);
  await Promise.all([...byLock].map(([lock, rows]) => work.stored.hold(rows, lock)));
}

function isUnwritten({ carrier }: Link, parent: Row): boolean {
  return [...(carrier.parents?.values() ?? [])].includes(parent);
}

/** Removes the holder of each key or one-to-one that an appended item takes. Says whether there was one. */
async function displaceHolders(work: Work, plan: Plan, { appended, removed }: LinkChanges): Promise<boolean> {
  const wanted = new Map<CollectionRelation, Slot[]>();
  const claims = new Set<string>();
  for (const link of appended) {
    for (const { relation, owner, item } of endsOf(link)) {
      if (
        relation.kind === "parent" ||
        !(relation.keyBy ?? (relation.kind === "children" && relation.single))
      )
        continue;
      const key = keyOf(relation, { item, carrier: link.carrier }, plan.contentOf);
      if (relation.keyBy && (key ?? null) === null) continue;
      const claim = `${relation.label} ${owner.serial} ${relation.keyBy ? tokenOf([relation.keyBy], [key]) : ""}`;
      if (claims.has(claim)) throw duplicateKey(relation);
      claims.add(claim);
      plan.claims.push(claim);
      entryOf(wanted, relation, () => []).push({ owner, key });
    }
  }
  if (wanted.size === 0) return false;

  const leaving = new Set(removed.map(({ carrier }) => carrier));
  const found = await Promise.all(
    [...wanted].map(([relation, slots]) => findHolders(work, relation, slots, "write")),
  );
  let displaced = false;
  [...wanted].forEach(([relation, slots], r) => {
    slots.forEach(({ owner }, s) => {
      for (const holder of found[r][s].filter(({ carrier }) => !leaving.has(carrier))) {
        unlink(work, plan, relation, owner, holder);
        displaced ||= plan.steps.get(holder.carrier)?.changesRow ?? false;
      }
    });
  });
  return displaced;
}

function checkSubtypes(link: Link): void {
  for (const { relation, owner } of endsOf(link)) {
    if (!relation.subtypes) continue;
    const { subtype } = owner;
    if (subtype && !relation.subtypes.includes(subtype)) {
      throw badInput(
        `A ${subtype.name} has no ${relation.name}: only ${relation.subtypes.map(({ name }) => name).join(", ")} does.`,
      );
    }
  }
}
