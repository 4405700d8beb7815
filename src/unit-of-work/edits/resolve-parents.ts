import { mapKeyOf } from "../../loading/map-key";
import { refersBy } from "../../loading/polymorphism";
import { type Cell, givenParent, pick, type Row } from "../../loading/row";
import { sameItems } from "../../model/lists";
import { addTo } from "../../model/maps";
import type { ForeignKey } from "../../model/model";
import { lockToLink } from "../links/lock-policy";
import { preferLinked, rowsAt } from "../links/neighbours";
import { mayLinkUnread, rowsOrStub } from "../links/stubs";
import { byReferenced } from "../state/indexes";
import { parentNotFound } from "../state/refusals";
import type { Work } from "../work";
import type { Plan } from "./plan";
import type { Step } from "./step";

/** Finds the parent of each foreign key that was given as plain values. */
export async function resolveParents(work: Work, plan: Plan): Promise<void> {
  const byKey = new Map<ForeignKey, Step[]>();
  for (const step of plan.steps.values()) {
    if (!step.unresolved) continue;
    for (const foreignKey of step.unresolved) {
      if (step.state === "live" && refersBy(foreignKey, step.values)) {
        addTo(byKey, foreignKey, step);
      }
    }
    step.unresolved = undefined;
  }
  if (byKey.size === 0) return;
  await Promise.all([...byKey].map(([foreignKey, steps]) => resolve(work, plan, foreignKey, steps)));
  for (const [foreignKey, steps] of byKey) {
    const missing = steps.find(
      (step) => !givenParent(step, foreignKey) && !pointsElsewhere(step, foreignKey),
    );
    if (missing) throw parentNotFound(foreignKey);
  }
}

/** With no constraint, one column may serve several relations, and need only lead somewhere in one of them. */
function pointsElsewhere(step: Step, { child, columns, enforced }: ForeignKey): boolean {
  return (
    !enforced &&
    child.foreignKeys.some(
      (other) => !other.enforced && sameItems(other.columns, columns) && givenParent(step, other),
    )
  );
}

async function resolve(
  work: Work,
  plan: Plan,
  foreignKey: ForeignKey,
  steps: readonly Step[],
): Promise<void> {
  const index = byReferenced(foreignKey);
  const tuples = steps.map((step) => pick(step.values, foreignKey.columns));
  const unverified = mayLinkUnread(work, foreignKey.toParent);
  if (!unverified) await work.store.fetch(index, tuples, { lock: lockToLink(foreignKey.toParent) });

  const isShown = (row: Row): boolean => plan.shows(row);
  const rowsWith = (tuple: readonly Cell[]): readonly Row[] =>
    unverified ? rowsOrStub(work.store, foreignKey.parent, tuple) : rowsAt(work.store, index, tuple);
  const rekeyed = rekeyedParents(plan, foreignKey);
  const namedByCaller: Row[] = [];
  steps.forEach((step, n) => {
    const parent =
      rekeyed.get(mapKeyOf(foreignKey.referenced, tuples[n])) ?? preferLinked(rowsWith(tuples[n]), isShown);
    if (!parent) return;
    const byServer = step.cascade || work.valueRules.areDefaults(step.row, foreignKey.columns, step);
    if (plan.edit.origin.byCaller && !byServer) namedByCaller.push(parent);
    step.adopt(foreignKey, parent);
  });
  const given = foreignKey.referenced.filter(
    (_, n) => !foreignKey.columns[n].readOnly && !foreignKey.columns[n].hidden,
  );
  const readable = await work.permissions.filterReadable(namedByCaller, given);
  if (readable.length < namedByCaller.length) throw parentNotFound(foreignKey);
}

/** The stored rows to which this very plan gives a new key, by that key. No index knows them by it yet. */
function rekeyedParents(plan: Plan, { parent, referenced }: ForeignKey): Map<string, Row> {
  const rekeyed = new Map<string, Row>();
  for (const step of plan.steps.values()) {
    const { row, values, visible } = step;
    if (row.entity !== parent || !row.stored || !visible || !step.changes(referenced)) continue;
    rekeyed.set(mapKeyOf(referenced, pick(values, referenced)), row);
  }
  return rekeyed;
}
