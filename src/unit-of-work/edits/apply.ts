import type { Row } from "../../loading/row";
import type { Relation } from "../../model/model";
import { isOrdered } from "../../sql/writes/positions";
import { endsWhere, type Link, type LinkVerb } from "../state/link";
import { changeRow, countItems, noteEditor, type Work } from "../work";
import type { PreparedPlan } from "./prepare";
import type { Scope } from "./editor";
import type { Step } from "./step";

/** Makes a plan's changes pending, all at once. */
export function applyPlan(work: Work, { plan, removed, appended, kept }: PreparedPlan): void {
  countItems(work, plan.cost);
  const renames = (row: Row): boolean => plan.steps.get(row)?.changes(row.entity.primaryKey) ?? false;
  // History knows a link by its keys, so to it a renamed link is another one, and needs its index.
  const renamed = kept.filter(({ owner, item, carrier }) => [owner, item, carrier].some(renames));
  for (const step of plan.steps.values()) applyStep(work, plan.edit.scope, step);
  noteLinks(work, "remove", removed);
  noteLinks(work, "append", appended);
  for (const link of kept) work.journal.link("keep", link);
  noteInLists(work, "mention", renamed);
  for (const { relation, owner, carriers, indexes } of plan.placements) {
    work.lists.place(relation, owner, carriers, indexes);
  }

  for (const { carrier } of appended) if (!carrier.released) work.permissions.undeletable.delete(carrier);
  if (!plan.edit.exact) for (const { item } of endsWhere(removed, cleansUpShared)) work.candidates.add(item);
}

function applyStep(work: Work, scope: Scope, step: Step): void {
  const { row } = step;
  if (step.deletes) work.underWay.done("delete", row);
  if (row.state === "draft" && row.entity.junction) work.contested.add(row);
  if (!step.changesRow) return;
  noteEditor(work, scope, row);
  changeRow(work, row, step);
}

function noteLinks(work: Work, verb: LinkVerb, links: readonly Link[]): void {
  for (const link of links) {
    work.journal.link(verb, link);
    work.underWay.done(verb, link);
  }
  noteInLists(work, verb, links);
}

function noteInLists(work: Work, kind: LinkVerb | "mention", links: readonly Link[]): void {
  for (const { relation, owner, carrier } of endsWhere(links, isOrdered)) {
    work.lists.note(kind, relation, owner, carrier);
  }
}

function cleansUpShared({ kind, deletesOrphans }: Relation): boolean {
  return kind !== "children" && deletesOrphans;
}
