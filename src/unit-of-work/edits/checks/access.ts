import { hasReleased, type Row } from "../../../loading/row";
import { groupBy } from "../../../model/maps";
import type { Column, ForeignKey } from "../../../model/model";
import { demand, type Demand, softDeleteDemands } from "../../access/demands";
import type { Permissions } from "../../access/permissions";
import { parentOf } from "../../links/neighbours";
import { isOwning } from "../../links/ownership";
import { endsOf, isJunctionKey, type Link } from "../../state/link";
import type { Work } from "../../work";
import type { LinkChanges } from "../link-changes";
import type { Plan } from "../plan";
import { keysThrough, type Step } from "../step";
import { checkFields } from "./fields";

/** Refuses a plan that the caller may not carry out. What merely follows from it is the server's doing. */
export async function checkAccess(
  work: Work,
  plan: Plan,
  { removed, appended, kept }: LinkChanges,
): Promise<void> {
  const { permissions } = work;
  const steps = [...plan.steps.values()].filter((step) => !step.cascade);
  const restyled = kept.filter(({ carrier }) => {
    const step = plan.step(carrier);
    return step.reordered || step.guessesLink || rewritesLink(step);
  });
  const dormant = steps.flatMap((step) => dormantLinks(work, step));
  const links = [...removed, ...appended, ...restyled, ...dormant].filter(
    (link) => isAskedFor(plan.step(link.carrier), link) && !isByDefault(work, plan.step(link.carrier), link),
  );
  const carried = groupBy(links, ({ carrier }) => carrier);

  const made = steps.filter((step) => step.row.state === "draft" || repeatsHiddenLink(step));
  await Promise.all(made.map(({ row }) => permissions.requireCreate(row)));
  await permissions.require([
    ...steps.flatMap((step) => rowDemands(permissions, step, carried.get(step.row) ?? [])),
    ...links.flatMap((link) => linkDemands(permissions, plan, link)),
  ]);

  await checkFields(work, plan, steps);

  // Only at the end will it be known whether these are orphans, and by then the rules could not see them.
  const taken = steps.filter((step) =>
    (step.released ?? []).some((key) => isOwning(key) && step.relinks(key)),
  );
  const deletions = taken.flatMap(({ row }) => [demand(row, "delete"), ...softDeleteDemands(row)]);
  for (const { row } of await permissions.unmet(deletions)) permissions.undeletable.add(row);
  for (const { row } of taken) if (!row.stored) permissions.takenUnjudged.add(row);
}

/** The row is a junction's, so that whatever changes in it changes its link. */
function rewritesLink(step: Step): boolean {
  return step.row.entity.junction !== undefined && (step.written || step.changesRow);
}

/** To the caller, a junction's row that they cannot see and ask for again is a new one. */
function repeatsHiddenLink(step: Step): boolean {
  return step.guessesLink && step.row.entity.junction !== undefined && !step.reordered && !rewritesLink(step);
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

function rowDemands(permissions: Permissions, step: Step, links: readonly Link[]): Demand[] {
  const { row } = step;
  if (row.state === "draft") return [];
  // A key finds only what the caller can read, but a revert or a link's values get to a row without one.
  const reading = { ...demand(row, "read"), action: `change this ${row.entity.name}` };
  if (step.deletes) return [demand(row, "delete"), reading];
  if (step.visible && !row.visible) return [demand(row, "delete"), permissions.update(row), reading];
  // A junction's own rules hold on top of those for its link.
  const changes = step.changesRow || step.guessed !== undefined;
  const needsUpdate =
    step.written || (changes && (row.entity.junction !== undefined || !onlyRelinks(step, links)));
  return needsUpdate ? [permissions.update(row), reading] : [];
}

/** A column of a foreign key can change with no link to show for it, while another part of the key is null. */
function onlyRelinks(step: Step, links: readonly Link[]): boolean {
  const linking = links.flatMap(({ relation }) => relation.foreignKey.linkingColumns);
  const isSetBesides = (column: Column): boolean =>
    !linking.includes(column) &&
    keysThrough(column).length > 0 &&
    !column.onUpdate &&
    !step.setByServer?.includes(column) &&
    (step.changes([column]) || step.guessed?.includes(column) === true);
  return links.length > 0 && !(step.row.stored && step.row.entity.columns.some(isSetBesides));
}

function linkDemands(permissions: Permissions, plan: Plan, link: Link): Demand[] {
  const { relation, owner, item, carrier } = link;
  const action = `change ${relation.hidden ? relation.inverse.label : relation.label}`;
  const rows = [owner, item, carrier].filter((row) => row !== carrier || !repeatsHiddenLink(plan.step(row)));
  const reading = [...new Set(rows)].map((row) => ({ ...demand(row, "read"), action }));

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
