import { RelataError } from "../../errors/errors";
import { groupBy } from "../../model/maps";
import type { Row } from "../../loading/row";
import { isOrdered } from "../../sql/writes/positions";
import { deletionId, endsOf, type Link, linkChangeId, type LinkVerb } from "../links/link";
import { referencedAmong } from "../links/neighbours";
import { checkAncestry } from "../orphans/ancestry";
import { stillReferenced } from "../refusals";
import { changeRow, countItems, noteEditor, type Work } from "../work";
import type { PreparedPlan } from "./prepare";

/** Makes a plan's changes pending, all at once. */
export function applyPlan(work: Work, { plan, removed, appended, kept }: PreparedPlan): void {
  countItems(work, plan.cost);
  const renames = (row: Row): boolean => plan.steps.get(row)?.changes(row.entity.primaryKey) ?? false;
  // History knows a link by its keys, so to it a renamed link is another one, and needs its index.
  const renamed = kept.filter(({ owner, item, carrier }) => [owner, item, carrier].some(renames));
  for (const step of plan.steps.values()) {
    if (step.deletes && work.underWay.size > 0) work.underWay.delete(deletionId(step.row));
    if (step.row.state === "draft" && step.row.entity.junction) work.contested.add(step.row);
    if (!step.changesRow) continue;
    noteEditor(work, plan.edit.scope, step.row);
    changeRow(work, step.row, step);
  }
  for (const link of removed) noteLink(work, "remove", link, plan.edit.exact);
  for (const link of appended) noteLink(work, "append", link, plan.edit.exact);
  for (const link of kept) work.journal.link("keep", link);
  for (const link of renamed) noteInLists(work, "mention", link);
  for (const { relation, owner, carriers, indexes } of plan.placements)
    work.lists.place(relation, owner, carriers, indexes);
}

function noteLink(work: Work, verb: LinkVerb, link: Link, exact = false): void {
  work.journal.link(verb, link);
  if (work.underWay.size > 0) work.underWay.delete(linkChangeId(verb, link));
  if (verb === "append" && !link.carrier.released) work.permissions.undeletable.delete(link.carrier);
  noteInLists(work, verb, link);
  if (verb === "append" || exact) return;
  for (const { relation, item } of endsOf(link)) {
    if (relation.kind !== "children" && relation.deletesOrphans) work.candidates.add(item);
  }
}

function noteInLists(work: Work, kind: LinkVerb | "mention", link: Link): void {
  for (const { relation, owner } of endsOf(link)) {
    if (relation.kind !== "parent" && isOrdered(relation))
      work.lists.note(kind, relation, owner, link.carrier);
  }
}

/** Checks what only the state after the plans can tell, since one of them may resolve what another raises. */
export async function verifyPlans(work: Work, prepared: readonly PreparedPlan[]): Promise<void> {
  const restrictions = groupBy(
    prepared.flatMap(({ plan }) => plan.restrictions),
    ({ foreignKey }) => foreignKey,
  );
  const referenced = await Promise.all(
    [...restrictions].map(async ([foreignKey, group]) => {
      const parents = await referencedAmong(
        work,
        foreignKey,
        group.flatMap((restriction) => restriction.parents),
      );
      return parents.length > 0 ? [foreignKey] : [];
    }),
  );
  const blocking = referenced.flat().at(0);
  if (blocking && prepared[0].plan.edit.exact) {
    throw new RelataError(
      "CONFLICT",
      `The revert would delete a ${blocking.parent.name} that ${blocking.toParent.label} now points at.`,
    );
  }
  if (blocking) throw stillReferenced(blocking);
  await checkAncestry(
    work,
    prepared.flatMap(({ appended }) => appended),
  );
}
