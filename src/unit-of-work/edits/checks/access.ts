import { hasReleased, type Row } from "../../../loading/row";
import type { ForeignKey } from "../../../model/model";
import { demand, type Demand, softDeleteDemands } from "../../access/demands";
import type { Permissions } from "../../access/permissions";
import { parentOf } from "../../links/neighbours";
import { isOwning } from "../../links/ownership";
import { endsOf, isJunctionKey, type Link } from "../../state/link";
import type { Work } from "../../work";
import { checkFields } from "./fields";
import type { LinkChanges } from "../link-changes";
import type { Plan } from "../plan";
import type { Step } from "../step";

/** Refuses a plan that the caller may not carry out. What merely follows from it is the server's doing. */
export async function checkAccess(
  work: Work,
  plan: Plan,
  { removed, appended, kept }: LinkChanges,
): Promise<void> {
  const { permissions } = work;
  const steps = [...plan.steps.values()].filter((step) => !step.cascade);
  const restyled = kept.filter(
    ({ carrier }) => plan.step(carrier).reordered || rewritesLink(plan.step(carrier)),
  );
  const dormant = steps.flatMap((step) => dormantLinks(work, step));
  const links = [...removed, ...appended, ...restyled, ...dormant].filter(
    (link) => isAskedFor(plan.step(link.carrier), link) && !isByDefault(work, plan.step(link.carrier), link),
  );
  const carriers = new Set(links.map(({ carrier }) => carrier));

  await Promise.all(
    steps.filter(({ row }) => row.state === "draft").map(({ row }) => permissions.requireCreate(row)),
  );
  await permissions.require([
    ...steps.flatMap((step) => rowDemands(permissions, step, carriers.has(step.row))),
    ...links.flatMap((link) => linkDemands(permissions, plan, link)),
  ]);

  await checkFields(work, plan, steps);

  // Only at the end will it be known whether these are orphans, and by then the rules could not see them.
  const taken = steps.filter((step) =>
    (step.released ?? []).some((key) => isOwning(key) && step.relinks(key)),
  );
  const deletions = taken.flatMap(({ row }) => [demand(row, "delete"), ...softDeleteDemands(row)]);
  for (const { row } of await permissions.unmet(deletions)) permissions.undeletable.add(row);
}

/** The row is a junction's, so that whatever changes in it changes its link. */
function rewritesLink(step: Step): boolean {
  return step.row.entity.junction !== undefined && (step.written || step.changesRow);
}

/** A link to a soft-deleted row is in no collection, but a restore brings it back: it is guarded like any other. */
function dormantLinks(work: Work, step: Step): Link[] {
  const { row: carrier } = step;
  const { junction, foreignKeys } = carrier.entity;
  if (!carrier.stored || !carrier.visible) return [];
  const parent = (key: ForeignKey): Row | undefined =>
    hasReleased(carrier, key) ? undefined : parentOf(work.store, carrier, key);
  const links = foreignKeys.flatMap((key): Link[] => {
    const owner = key.parent.softDelete && step.relinks(key) && parent(key);
    return owner ? [{ relation: key.toChildren, owner, item: carrier, carrier }] : [];
  });
  if (junction && rewritesLink(step)) {
    const { relation } = junction;
    const [owner, item] = [parent(relation.foreignKey), parent(relation.farKey)];
    if (owner && item) links.push({ relation, owner, item, carrier });
  }
  return links.filter(({ owner, item }) => !owner.visible || !item.visible);
}

/** The server chose this parent, so the caller need not even see it. */
function isByDefault({ valueRules }: Work, step: Step, { relation }: Link): boolean {
  return relation.kind === "children" && valueRules.areDefaults(step.row, relation.foreignKey.columns, step);
}

/** The links of a row that is deleted or restored go with it, unless the row is itself the link. */
function isAskedFor(step: Step, { relation }: Link): boolean {
  const flips = step.row.state === "live" && step.visible !== step.row.visible;
  const { foreignKey } = relation;
  const changed = step.setByServer
    ? foreignKey.linkingColumns.filter((column) => step.changes([column]))
    : [];
  const isRelinkedByServer =
    changed.length > 0 && changed.every((column) => step.setByServer?.includes(column));
  return !step.cascade && !isRelinkedByServer && (!flips || isJunctionKey(foreignKey));
}

function rowDemands(permissions: Permissions, step: Step, carriesLink: boolean): Demand[] {
  const { row } = step;
  if (row.state === "draft") return [];
  // A key finds only what the caller can read, but a revert or a link's values get to a row without one.
  const reading = { ...demand(row, "read"), action: `change this ${row.entity.name}` };
  if (step.deletes) return [demand(row, "delete"), reading];
  if (step.visible && !row.visible) return [demand(row, "delete"), permissions.update(row), reading];
  // A junction's own rules hold on top of those for its link.
  const needsUpdate =
    step.written || (step.changesRow && (!carriesLink || row.entity.junction !== undefined));
  return needsUpdate ? [permissions.update(row), reading] : [];
}

function linkDemands(permissions: Permissions, plan: Plan, link: Link): Demand[] {
  const { relation, owner, item, carrier } = link;
  const action = `change ${relation.hidden ? relation.inverse.label : relation.label}`;
  const reading = [...new Set([owner, item, carrier])].map((row) => ({ ...demand(row, "read"), action }));

  const ruled = endsOf(link).flatMap((end) =>
    end.relation.access ? [{ row: end.owner, rule: end.relation.access, action }] : [],
  );
  for (const later of ruled) if (!later.row.stored) permissions.requireLater(later);
  if (ruled.length > 0) return [...reading, ...ruled];

  if (relation.kind === "junction") {
    return [...reading, permissions.update(owner, action), permissions.update(item, action)];
  }
  const coveredElsewhere = isJunctionKey(relation.foreignKey) || plan.step(item).row.state === "draft";
  return coveredElsewhere ? reading : [...reading, permissions.update(item)];
}
