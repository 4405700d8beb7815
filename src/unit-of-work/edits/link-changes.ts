import { hasReleased, isVisible, type Row, type RowContent } from "../../loading/row";
import { addTo } from "../../model/maps";
import type { ForeignKey, JunctionRelation } from "../../model/model";
import { isBareJunction, namesParent } from "../links/lock-policy";
import { fetchParents, parentOf } from "../links/neighbours";
import { isJunctionKey, type Link } from "../state/link";
import type { Store } from "../store/store";
import type { Work } from "../work";
import type { Plan } from "./plan";
import type { Step } from "./step";

// An edit says only what rows become. Which links that makes and ends is found here, by comparing each row
// before and after, so `append`, a written foreign key, a deletion and a revert cannot differ in their hooks,
// access or history.

export interface LinkChanges {
  readonly removed: Link[];
  readonly appended: Link[];
  /** Links that stay, but whose place, values or keys change. */
  readonly kept: Link[];
}

/** The rows as they are, or as a plan would leave them. */
type Moment = (row: Row) => RowContent;

const NOW: Moment = (row) => row;

export async function findLinkChanges(work: Work, plan: Plan): Promise<LinkChanges> {
  const unread = withUnreadParents(plan);
  if (unread.size > 0) {
    await Promise.all([...unread].map(([key, rows]) => fetchParents(work.store, key, rows)));
  }

  const changes: LinkChanges = { removed: [], appended: [], kept: [] };
  const then = plan.contentOf;
  for (const step of plan.steps.values()) {
    const { row } = step;
    const { junction, foreignKeys } = row.entity;
    if (junction && concerns(step, junction.relation.foreignKey)) {
      const { relation } = junction;
      compare(changes, pairLink(work.store, row, relation, NOW), pairLink(work.store, row, relation, then));
    }
    if (isBareJunction(row.entity)) continue;
    for (const key of foreignKeys) {
      if (concerns(step, key)) {
        compare(changes, childLink(work.store, row, key, NOW), childLink(work.store, row, key, then));
      }
    }
  }
  return changes;
}

/** The same comparison for one row, between any two of its contents. */
export async function linkChangesOf(
  store: Store,
  row: Row,
  from: RowContent,
  to: RowContent,
): Promise<LinkChanges> {
  const { junction, foreignKeys } = row.entity;
  await Promise.all(foreignKeys.map((key) => fetchParents(store, key, [from, to])));
  const [before, after] = [from, to].map(
    (content): Moment =>
      (each) =>
        each === row ? content : each,
  );
  const changes: LinkChanges = { removed: [], appended: [], kept: [] };
  if (junction) {
    compare(
      changes,
      pairLink(store, row, junction.relation, before),
      pairLink(store, row, junction.relation, after),
    );
  }
  for (const key of isBareJunction(row.entity) ? [] : foreignKeys) {
    compare(changes, childLink(store, row, key, before), childLink(store, row, key, after));
  }
  return changes;
}

/** The stored rows whose present parents have to be read, by the foreign key that leads to them. */
function withUnreadParents(plan: Plan): Map<ForeignKey, Row[]> {
  const byKey = new Map<ForeignKey, Row[]>();
  for (const step of plan.steps.values()) {
    if (!step.row.stored) continue;
    for (const key of step.row.entity.foreignKeys) {
      if (!namesParent(key) && concerns(step, key)) addTo(byKey, key, step.row);
    }
  }
  return byKey;
}

/** Whatever happens to a junction's row concerns both of the keys that make it a link. */
function concerns(step: Step, key: ForeignKey): boolean {
  if (step.visible !== step.row.visible) return true;
  if (isJunctionKey(key)) return step.touched !== undefined || step.changesRow;
  return step.touched?.includes(key) === true || step.relinks(key);
}

function compare(changes: LinkChanges, before: Link | undefined, after: Link | undefined): void {
  if (before && after?.owner === before.owner && after.item === before.item) {
    changes.kept.push(after);
    return;
  }
  if (before) changes.removed.push(before);
  if (after) changes.appended.push(after);
}

function pairLink(store: Store, carrier: Row, relation: JunctionRelation, moment: Moment): Link | undefined {
  const owner = linkedParent(store, carrier, relation.foreignKey, moment);
  const item = linkedParent(store, carrier, relation.farKey, moment);
  return owner && item && { relation, owner, item, carrier };
}

function childLink(store: Store, child: Row, key: ForeignKey, moment: Moment): Link | undefined {
  const owner = linkedParent(store, child, key, moment);
  return owner && { relation: key.toChildren, owner, item: child, carrier: child };
}

function linkedParent(store: Store, child: Row, key: ForeignKey, moment: Moment): Row | undefined {
  const content = moment(child);
  if (!isVisible(child.entity, content) || hasReleased(content, key)) return undefined;
  const parent = parentOf(store, content, key);
  return parent && isVisible(parent.entity, moment(parent)) ? parent : undefined;
}
