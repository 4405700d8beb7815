import { entryOf } from "../../model/maps";
import {
  type Cell,
  isComplete,
  isConcrete,
  isVisible,
  pick,
  type Row,
  type RowContent,
} from "../../loading/row";
import type { ForeignKey, Relation } from "../../model/model";
import { isJunctionKey, type Link } from "../links/link";
import { fetchParents, parentOf, rowsAt } from "../links/neighbours";
import { isBareJunction, lockToLink, trustsKeys } from "../links/stakes";
import { parentNotFound } from "../refusals";
import { byPrimaryKey, byReferenced } from "../store/indexes";
import type { Work } from "../work";
import type { Plan, Step } from "./plan";

export interface LinkChanges {
  readonly removed: Link[];
  readonly appended: Link[];
  /** Links that stay, but whose place, values or keys change. */
  readonly kept: Link[];
}

/** Finds the parent of each foreign key that was given as plain values. */
export async function resolveParents(work: Work, plan: Plan): Promise<void> {
  const byKey = new Map<ForeignKey, Step[]>();
  for (const step of plan.steps.values()) {
    for (const foreignKey of step.unresolved ?? []) {
      if (step.state === "live" && isComplete(pick(step.values, foreignKey.columns)))
        entryOf(byKey, foreignKey, () => []).push(step);
    }
    step.unresolved = undefined;
  }
  await Promise.all([...byKey].map(([foreignKey, steps]) => resolve(work, plan, foreignKey, steps)));
}

async function resolve(
  work: Work,
  plan: Plan,
  foreignKey: ForeignKey,
  steps: readonly Step[],
): Promise<void> {
  const index = byReferenced(foreignKey);
  const tuples = steps.map((step) => pick(step.values, foreignKey.columns));
  const trusted = mayPresume(work, foreignKey.toParent);
  if (!trusted) await work.stored.fetch(index, tuples, { lock: lockToLink(foreignKey.toParent) });
  const named = new Set<Row>();
  steps.forEach((step, n) => {
    const rows = trusted
      ? presumedRows(work, foreignKey.toParent, tuples[n])
      : rowsAt(work, index, tuples[n]);
    const parent = preferLinked(rows.filter((row) => plan.shows(row)));
    if (!parent) throw parentNotFound(foreignKey);
    if (plan.edit.scope.byCaller && !step.cascade) named.add(parent);
    (step.parents ??= new Map()).set(foreignKey, parent);
  });
  if ((await work.permissions.filterReadable([...named])).length < named.size)
    throw parentNotFound(foreignKey);
}

/** Whether a primary key given for this relation's target may stand for its row, unread. */
export function mayPresume(work: Work, relation: Relation): boolean {
  return trustsKeys(relation) && !work.memory.distrustsKeys && !work.permissions.restricted;
}

export function presumedRows(work: Work, { target }: Relation, key: readonly Cell[]): Row[] {
  const pending = work.pending.find(byPrimaryKey(target), key);
  if (pending.length > 0 || !isConcrete(key)) return [...pending];
  // A pending row that is found only by its stored key has been deleted, or has another key now.
  const row = work.rows.stub(target, key, "presumed");
  return work.pending.has(row) ? [] : [row];
}

/** While a released row waits, the row that has taken its key is the one that the key means. */
export function preferLinked(rows: readonly Row[]): Row | undefined {
  return rows.find((row) => !row.released) ?? rows.at(-1);
}

/** Compares the links that each row carries before and after. Every route to a link ends up here. */
export async function findLinkChanges(work: Work, plan: Plan): Promise<LinkChanges> {
  const concerned: [Step, ForeignKey[]][] = [];
  const byKey = new Map<ForeignKey, Row[]>();
  for (const step of plan.steps.values()) {
    const keys = concernedKeys(step);
    if (keys.length > 0) concerned.push([step, keys]);
    if (step.row.stored) for (const key of keys) entryOf(byKey, key, () => []).push(step.row);
  }
  await Promise.all([...byKey].map(([foreignKey, rows]) => fetchParents(work, foreignKey, rows)));

  const changes: LinkChanges = { removed: [], appended: [], kept: [] };
  for (const [{ row }, keys] of concerned) {
    const before = linksOf(work, row, keys, (each) => each);
    const after = linksOf(work, row, keys, plan.contentOf);
    before.forEach((was, n) => {
      const now = after[n];
      if (was && now && was.owner === now.owner && was.item === now.item) changes.kept.push(now);
      else {
        if (was) changes.removed.push(was);
        if (now) changes.appended.push(now);
      }
    });
  }
  return changes;
}

function concernedKeys(step: Step): ForeignKey[] {
  const { entity, visible } = step.row;
  const asLink = entity.junction !== undefined && (step.touched !== undefined || step.changesRow);
  return entity.foreignKeys.filter(
    (key) =>
      step.visible !== visible ||
      (asLink && isJunctionKey(key)) ||
      step.touched?.has(key) === true ||
      step.relinks(key),
  );
}

/** One entry for the junction's link, if the row is one, then one for each foreign key. */
function linksOf(
  work: Work,
  carrier: Row,
  keys: readonly ForeignKey[],
  contentOf: (row: Row) => RowContent,
): (Link | undefined)[] {
  const { entity } = carrier;
  const content = contentOf(carrier);
  const parents = keys.map((key) => {
    const parent =
      isVisible(entity, content) && !content.released?.has(key) ? parentOf(work, content, key) : undefined;
    return parent && isVisible(parent.entity, contentOf(parent)) ? parent : undefined;
  });
  const links: (Link | undefined)[] = [];
  if (entity.junction) {
    const { relation } = entity.junction;
    const [owner, item] = [
      parents[keys.indexOf(relation.foreignKey)],
      parents[keys.indexOf(relation.farKey)],
    ];
    links.push(owner && item && { relation, owner, item, carrier });
    if (isBareJunction(entity)) return links;
  }
  return links.concat(
    parents.map((owner, n) => owner && { relation: keys[n].toChildren, owner, item: carrier, carrier }),
  );
}
