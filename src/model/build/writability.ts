import type { Entity, ForeignKey } from "../model";
import { amend, type Draft, tableOf } from "./draft";

const UNWRITABLE = {
  readOnly: true,
  lockable: false,
  privileges: { insert: false, update: false, delete: false },
};

/** Without a key, no statement could address one row; and privileges may leave little to do. */
export function limitToWhatIsPossible(draft: Draft, entity: Entity): void {
  const subject = entity.originalName;
  if (entity.storage !== "table") {
    limitView(draft, entity);
    return;
  }
  if (entity.primaryKey.length === 0) {
    amend(entity, { ...UNWRITABLE, uniqueKeys: [] });
    const reason = "it is read-only, because it has no primary key, nor a unique key without nulls";
    draft.notes.push({ kind: "limited", subject, reason });
    return;
  }
  const lacking = (["insert", "update", "delete"] as const).filter((action) => !entity.privileges[action]);
  if (lacking.length === 0) return;
  draft.notes.push({
    kind: "limited",
    subject,
    reason: `the server cannot ${lacking.join(" or ")} its rows as this database role`,
  });
  // What a class declares does not depend on the role.
  if (lacking.length === 3 && !tableOf(draft, entity).declared) amend(entity, { readOnly: true });
}

/** With a `key` rule, a view can do what both PostgreSQL and the role can do through it. */
function limitView(draft: Draft, entity: Entity): void {
  const { viewWrites } = tableOf(draft, entity);
  const may = (action: keyof Entity["privileges"]): boolean =>
    viewWrites?.[action] === true && entity.privileges[action];
  const privileges = { insert: may("insert"), update: may("update"), delete: may("delete") };
  if (!draft.entityRules.get(entity)?.key || !Object.values(privileges).includes(true)) {
    amend(entity, UNWRITABLE);
    return;
  }
  const lockable = privileges.update && viewWrites?.lockable === true;
  // A write changes the table underneath, whose defaults and triggers the view does not tell of.
  amend(entity, { privileges, lockable, hasTriggers: true });
  for (const column of entity.columns) {
    amend(column, { hasDefault: true, generated: column.readOnly ? "computed" : undefined });
  }
  if (lockable || !privileges.update) return;
  const reason = "its rows cannot be locked, because only its triggers can write it";
  draft.notes.push({ kind: "limited", subject: entity.originalName, reason });
}

/** A soft delete is an update. */
export function mayDeleteRows({ softDelete, privileges }: Entity): boolean {
  return softDelete ? privileges.update : privileges.delete;
}

/** A link can be reached by several routes. What closes one of them closes all. */
export function spreadReadOnly(entity: Entity): void {
  const across = entity.junction?.relation;
  if (across) {
    const keys = [across.foreignKey, across.farKey];
    if (entity.readOnly || across.readOnly || across.inverse.readOnly || keys.some(isClosed)) {
      const byDefault = !across.readOnly && !across.inverse.readOnly && keys.filter(isClosed).every(isFilled);
      // With one end filled in by the server, such as a like's user, clients can still make the rows themselves.
      for (const part of byDefault ? [across, across.inverse] : [entity, across, across.inverse]) {
        amend(part, { readOnly: true });
      }
    }
  }
  const closed = entity.foreignKeys.filter((foreignKey) => entity.readOnly || isClosed(foreignKey));
  const open = entity.foreignKeys.filter((foreignKey) => !closed.includes(foreignKey));
  for (const { toParent, toChildren, linkingColumns } of closed) {
    amend(toParent, { readOnly: true });
    amend(toChildren, { readOnly: true });
    if (entity.readOnly) continue;
    for (const column of linkingColumns) {
      if (!open.some((other) => other.linkingColumns.includes(column))) amend(column, { readOnly: true });
    }
  }
}

function isFilled({ columns }: ForeignKey): boolean {
  return columns.every((column) => column.default);
}

/** A read-only column that several keys share, such as a tenant's, leaves each of them its other columns. */
function isClosed({ toParent, toChildren, columns }: ForeignKey): boolean {
  return toParent.readOnly || toChildren.readOnly || columns.every((column) => column.readOnly);
}
