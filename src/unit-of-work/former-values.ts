import { differAt, type Row, type RowContent } from "../loading/row";
import { isUnread } from "../loading/unread";
import { memoize } from "../model/maps";
import type { Column, Entity, Model } from "../model/model";
import { covers } from "../sql/writes/locks";
import { readUnread } from "./store/unread-columns";
import type { Work } from "./work";

// An edit leaves large values in the table. That is harmless while they stay as they are: a gap on both sides of a
// change is no difference, and can be filled at any time. But a value that is overwritten or deleted is gone, so it
// is read just before, if anybody can come to ask for it.

/** Whether history, a payload's `changes`, users' code or an access rule may ask what the column held. */
export function isRemembered({ model, state, permissions }: Work, column: Column): boolean {
  return (
    (column.entity.history && column.history) ||
    state.showsFormerValues ||
    permissions.restricted ||
    hasAnyHook(model)
  );
}

/** Reads what the planned contents replace. A value that stays the same is then no change. */
export function readOverwritten(work: Work, plans: ReadonlyMap<Row, RowContent>): Promise<void> {
  return readUnread(work.store, plans.keys(), (column, row) => {
    const planned = plans.get(row)?.values[column.index];
    if (isUnread(planned)) return false;
    return isRemembered(work, column) || noticesUpdates(row.entity);
  });
}

/** Reads what the next flush deletes. */
export function readDeleted(work: Work): Promise<void> {
  const { pending } = work.state;
  const deleted = pending.entities().flatMap((entity) => pending.of(entity).filter(isDeleted));
  return readUnread(work.store, deleted, (column) => isRemembered(work, column));
}

/** Users' own SQL, and a write through a view, can change any row. This reads those that may be in a change. */
export function readBeforeUnseenWrites(work: Work): Promise<void> {
  const { model, state, store } = work;
  const locked = model.entities
    .flatMap((entity) => [...state.rows.storedRows(entity)])
    .filter((row) => covers(row.lock, "write"));
  const touched = state.journal.rows.map(({ row }) => row);
  return readUnread(store, [...locked, ...touched], (column) => isRemembered(work, column));
}

/** After a flush. Some changes show a whole row that is still there: a new one, a new key, or a junction's. */
export function readShownWhole(work: Work): Promise<void> {
  const { journal } = work.state;
  const { rows, links } = journal.between(journal.flushed);
  const shown: Row[] = [];
  for (const { row, stored } of rows) {
    if (row.isWhole || !row.stored) continue;
    if (!stored || differAt(stored, row.stored, row.entity.primaryKey)) shown.push(row);
  }
  for (const { link } of links) if (link.relation.kind === "junction") shown.push(link.carrier);
  return readUnread(work.store, shown, (column) => isRemembered(work, column));
}

function isDeleted(row: Row): boolean {
  return row.state === "deleted";
}

/** Something tells an update that changes nothing from no update. */
function noticesUpdates({ history, hasTriggers, behaviour, columns }: Entity): boolean {
  const isStamp = ({ managed, onUpdate }: Column): boolean =>
    managed === "updatedAt" || managed === "version" || onUpdate !== undefined;
  return history || hasTriggers || behaviour !== undefined || columns.some(isStamp);
}

/** Any hook can ask a collection for its removed items. */
const hasAnyHook = memoize(({ entities }: Model): boolean =>
  entities
    .flatMap((entity) => [entity, ...entity.relations])
    .some(({ hooks }) => Object.values(hooks).some(Boolean)),
);
