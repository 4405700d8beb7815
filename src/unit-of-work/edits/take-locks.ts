import { isLoaded, type Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Relation } from "../../model/model";
import { type LockMode, stronger } from "../../sql/writes/locks";
import { guardsOwner, lockToLink, readsEnds } from "../links/lock-policy";
import { endsWhere } from "../state/link";
import type { Work } from "../work";
import type { LinkChanges } from "./link-changes";
import type { Plan } from "./plan";

/** Locks the rows that a plan changes, and reads or locks those that the rules of its links depend on. */
export async function takeLocks(
  work: Work,
  plan: Plan,
  { removed, appended, kept }: LinkChanges,
): Promise<void> {
  const locks = new Map<Row, LockMode>();
  const want = (row: Row, lock: LockMode): void => {
    if (row.stored && !isLoaded(row, lock)) locks.set(row, stronger(locks.get(row) ?? "none", lock));
  };
  for (const step of plan.steps.values()) {
    if (step.row.stored && step.state !== "deleted" && step.changesRow) want(step.row, "write");
  }
  const links = removed.concat(appended, kept);
  for (const { owner } of endsWhere(links, guardsOwner)) want(owner, "write");
  for (const { relation, item } of endsWhere(appended, locksItem)) want(item, lockToLink(relation));
  for (const { item } of endsWhere(links, readsEnds)) want(item, "none");
  // A link that is never written would leave an unverified row unchecked.
  for (const { owner, item, carrier } of removed) {
    for (const { parent } of carrier.parents) {
      if (parent.stub === "unverified" && (parent === owner || parent === item)) want(parent, "none");
    }
  }

  if (locks.size === 0) return;
  const byLock = groupBy(locks.keys(), (row) => locks.get(row) ?? "none");
  await Promise.all([...byLock].map(([lock, rows]) => work.store.load(rows, lock)));
}

function locksItem(relation: Relation): boolean {
  return lockToLink(relation) !== "none";
}
