import type { Row } from "../../loading/row";
import type { Relation } from "../../model/model";
import { isOrdered } from "../../sql/writes/positions";
import { endsWhere, type Link, type LinkVerb } from "../state/link";
import type { Origin } from "../state/origin";
import type { Work } from "../work";
import type { PreparedPlan } from "./prepare";
import type { Step } from "./step";

/** Makes a plan's changes pending, all at once. */
export function applyPlan(work: Work, { plan, removed, appended, kept }: PreparedPlan): void {
  work.status.countItems(plan.cost);
  const renames = (row: Row): boolean => plan.steps.get(row)?.changes(row.entity.primaryKey) ?? false;
  // History knows a link by its keys, so to it a renamed link is another one, and needs its index.
  const renamed = kept.filter(({ owner, item, carrier }) => [owner, item, carrier].some(renames));
  for (const step of plan.steps.values()) applyStep(work, plan.edit.origin, step);
  noteLinks(work, "remove", removed);
  noteLinks(work, "append", appended);
  for (const link of kept) work.state.journal.link("keep", link);
  noteInLists(work, "mention", renamed);
  for (const { relation, owner, carriers, indexes } of plan.placements) {
    work.state.lists.place(relation, owner, carriers, indexes);
  }

  for (const { carrier } of appended) if (!carrier.released) work.permissions.undeletable.delete(carrier);
  if (plan.edit.isRevert) {
    work.state.reverting = true;
  } else {
    for (const { item } of endsWhere(removed, cleansUpShared)) work.state.orphanCandidates.add(item);
  }
}

function applyStep(work: Work, origin: Origin, step: Step): void {
  const { row } = step;
  if (step.deletes) work.state.inProgress.done("delete", row);
  if (row.state === "draft" && row.entity.junction) work.state.optimisticInserts.add(row);
  if (origin.byCaller && !step.cascade && work.permissions.restricted) noteRequest(work, step);
  if (step.guessed) work.state.noteGuesses(row, step.guessed);
  else if (!step.changesRow) return;
  work.state.noteOrigin(origin, row);
  work.state.change(row, step);
}

/** A row that has left its parent keeps the foreign key for now, but to clear that later is the caller's doing. */
function noteRequest({ state }: Work, step: Step): void {
  const { row } = step;
  if (row.stored && !step.changesRow && !step.reordered && !step.guessed) return;
  state.noteRequest(row, [
    ...(step.guessed ?? []),
    ...row.entity.columns.filter((column) => step.changes([column])),
    ...row.entity.foreignKeys.filter((key) => step.relinks(key)).flatMap((key) => key.linkingColumns),
  ]);
}

function noteLinks(work: Work, verb: LinkVerb, links: readonly Link[]): void {
  for (const link of links) {
    work.state.journal.link(verb, link);
    work.state.inProgress.done(verb, link);
  }
  noteInLists(work, verb, links);
}

function noteInLists(work: Work, kind: LinkVerb | "mention", links: readonly Link[]): void {
  for (const { relation, owner, carrier } of endsWhere(links, isOrdered)) {
    work.state.lists.note(kind, relation, owner, carrier);
  }
}

function cleansUpShared({ kind, deletesOrphans }: Relation): boolean {
  return kind !== "children" && deletesOrphans;
}
