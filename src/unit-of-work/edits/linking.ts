import { type Cell, Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import type { CollectionRelation, Column, Entity, ForeignKey, JunctionRelation } from "../../model/model";
import { liveMark } from "../../model/soft-delete";
import type { Member } from "../links/members";
import { rowsBetween } from "../links/neighbours";
import { isJunctionKey } from "../state/link";
import { alreadyDeleted } from "../state/refusals";
import type { Work } from "../work";
import { markDeleted, markRestored } from "./cascades/deletion-marks";
import type { Plan } from "./plan";

/** An item on its way into a collection. */
export interface IncomingItem {
  readonly item: Row;
  readonly link?: ReadonlyMap<Column, Raw>;
  /** The junction's new row, kept from one plan to the next because hooks hold it. */
  draft?: Row;
}

/** Plans a link that does not exist yet. Gives its carrier, unless another edit is making it already. */
export function link(
  work: Work,
  plan: Plan,
  relation: CollectionRelation,
  owner: Row,
  incoming: IncomingItem,
): Row | undefined {
  const { item } = incoming;
  requireVisible(owner);
  requireVisible(item);
  if (work.state.inProgress.isAnothers(plan.edit, "append", { relation, owner, item })) return undefined;
  if (relation.kind === "junction") return linkPair(work, plan, relation, owner, incoming);
  const step = plan.step(item);
  plan.point(step, relation.foreignKey, owner);
  step.reclaim(relation.foreignKey);
  return item;
}

/** Plans the end of a link that exists. */
export function unlink(
  work: Work,
  plan: Plan,
  relation: CollectionRelation,
  owner: Row,
  { item, carrier, duplicates }: Member,
): void {
  if (!work.state.inProgress.isAnothers(plan.edit, "remove", { relation, owner, item })) {
    leaveParent(plan, carrier, relation.foreignKey);
    for (const duplicate of duplicates ?? []) leaveParent(plan, duplicate, relation.foreignKey);
  }
}

export function leaveParent(plan: Plan, child: Row, foreignKey: ForeignKey): void {
  const step = plan.step(child);
  if (isJunctionKey(foreignKey)) {
    markDeleted(step);
  } else if (foreignKey.toChildren.deletesOrphans || foreignKey.clearable.length === 0) {
    step.release(foreignKey);
  } else {
    step.detach(foreignKey);
  }
}

export function setLinkValues(plan: Plan, carrier: Row, values: IncomingItem["link"]): void {
  if (!values?.size) return;
  const step = plan.step(carrier);
  step.written = true;
  for (const [column, value] of values) step.set(column, value);
}

export function requireVisible(row: Row): void {
  if (!row.visible) throw alreadyDeleted(row.entity);
}

/** A row that is not part of the operation yet, with what the server gives every new row. */
export function draftRow(entity: Entity, values: Iterable<readonly [Column, Cell]> = []): Row {
  const cells = new Array<Cell>(entity.columns.length);
  for (const column of entity.columns) {
    if (column.managed === "total") cells[column.index] = "0";
    if (column.managed === "version") cells[column.index] = "1";
    if (column.managed === "softDelete" && entity.deletedFlag) cells[column.index] = liveMark(entity);
  }
  for (const [column, value] of values) cells[column.index] = value;
  const row = new Row(entity);
  row.values = cells;
  return row;
}

function linkPair(
  work: Work,
  plan: Plan,
  relation: JunctionRelation,
  owner: Row,
  incoming: IncomingItem,
): Row {
  const junction = relation.foreignKey.child;
  const hidden = junction.softDelete && rowsBetween(work.store, relation, owner, incoming.item).at(0);
  if (hidden) {
    markRestored(plan.step(hidden));
    setLinkValues(plan, hidden, incoming.link);
    return hidden;
  }
  const draft = (incoming.draft ??= draftRow(junction, incoming.link));
  const step = plan.step(draft);
  step.state = "live";
  for (const key of junction.foreignKeys) if (!isJunctionKey(key)) step.lookUp(key);
  plan.point(step, relation.foreignKey, owner);
  plan.point(step, relation.farKey, incoming.item);
  return draft;
}
