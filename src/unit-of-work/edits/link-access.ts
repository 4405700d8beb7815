import type { Row } from "../../loading/row";
import { endsOf, isJunctionKey, type Link } from "../links/link";
import { isOwning } from "../orphans/ownership";
import { type Demand, demand, type Permissions } from "../permissions";
import type { LinkChanges } from "./link-changes";
import type { Plan, Step } from "./plan";

/** Refuses a plan that the caller may not carry out. What merely follows from it is the server's doing. */
export async function checkAccess(
  permissions: Permissions,
  plan: Plan,
  { removed, appended, kept }: LinkChanges,
): Promise<void> {
  const steps = [...plan.steps.values()].filter((step) => !step.cascade);
  const restyled = kept.filter(
    ({ carrier }) => plan.step(carrier).reordered || (carrier.entity.junction && plan.step(carrier).written),
  );
  const links = [...removed, ...appended, ...restyled].filter((link) =>
    isAskedFor(plan.step(link.carrier), link),
  );
  const carriers = new Set(links.map(({ carrier }) => carrier));

  await Promise.all(
    steps.filter(({ row }) => row.state === "draft").map(({ row }) => permissions.requireCreate(row)),
  );
  await permissions.require([
    ...steps.flatMap((step) => rowDemands(permissions, step, carriers.has(step.row))),
    ...links.flatMap((link) => linkDemands(permissions, plan, link)),
  ]);

  // Only at the end will it be known whether these are orphans, and by then the rules could not see them.
  const taken = steps.filter((step) =>
    [...(step.released ?? [])].some((key) => isOwning(key) && step.relinks(key)),
  );
  for (const { row } of await permissions.unmet(taken.map((step) => demand(step.row, "delete"))))
    permissions.undeletable.add(row);
}

/** The links of a row that is deleted or restored go with it, unless the row is itself the link. */
function isAskedFor(step: Step, { relation }: Link): boolean {
  const flips = step.row.state === "live" && step.visible !== step.row.visible;
  return !step.cascade && (!flips || isJunctionKey(relation.foreignKey));
}

function rowDemands(permissions: Permissions, step: Step, carriesLink: boolean): Demand[] {
  const { row } = step;
  if (row.state === "draft") return [];
  if (step.deletes) return [demand(row, "delete")];
  if (step.visible && !row.visible) return [demand(row, "delete"), permissions.update(row)];
  // A junction's own rules hold on top of those for its link.
  const needsUpdate =
    step.written || (step.changesRow && (!carriesLink || row.entity.junction !== undefined));
  return needsUpdate ? [permissions.update(row)] : [];
}

function linkDemands(permissions: Permissions, plan: Plan, link: Link): Demand[] {
  const { relation, owner, item } = link;
  const action = `change ${relation.hidden ? relation.inverse.label : relation.label}`;
  const on = (row: Row, right: "read" | "update"): Demand => ({ ...demand(row, right), action });
  const reading = [on(owner, "read"), on(item, "read")];

  const ruled = endsOf(link).flatMap((end) =>
    end.relation.access ? [{ row: end.owner, rule: end.relation.access, action }] : [],
  );
  for (const later of ruled) if (!later.row.stored) permissions.requireLater(later);
  if (ruled.length > 0) return [...reading, ...ruled];

  if (relation.kind === "junction") return [...reading, on(owner, "update"), on(item, "update")];
  const coveredElsewhere = isJunctionKey(relation.foreignKey) || plan.step(item).row.state === "draft";
  return coveredElsewhere ? reading : [...reading, permissions.update(item)];
}
