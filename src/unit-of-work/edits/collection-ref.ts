import type { Row } from "../../loading/row";
import type { CollectionRelation } from "../../model/model";
import { inOrder, loadMembers, type Member } from "../links/members";
import type { Work } from "../work";
import type { Scope } from "./editor";

/** One owner's collection, in the hands of one user of the unit of work. */
export interface Target {
  readonly work: Work;
  readonly scope: Scope;
  readonly relation: CollectionRelation;
  readonly owner: Row;
  readonly tag?: unknown;
}

/** The members that the scope may see, read in full and in their order. */
export async function loadInOrder(target: Target): Promise<readonly Member[]> {
  const { work, relation, owner } = target;
  return readableMembers(
    target,
    inOrder(work, relation, owner, await loadMembers(work, relation, owner, "none", true)),
  );
}

export async function readableMembers(
  { work, scope }: Target,
  members: readonly Member[],
): Promise<readonly Member[]> {
  if (!scope.byCaller || !work.permissions.restricted) return members;
  const seen = new Set(
    await work.permissions.filterReadable(members.flatMap(({ item, carrier }) => [item, carrier])),
  );
  return members.filter(({ item, carrier }) => seen.has(item) && seen.has(carrier));
}
