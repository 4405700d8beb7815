import { isGuarded } from "../field-access";
import type { Entity } from "../model";
import type { Note } from "../note";
import type { Table } from "../table";

// A view, and a table that inherits or is inherited from, serve rows that another table holds too. They do so under
// their own rules and policies alone, which is easily overlooked.

export function sharedRowWarnings(entities: readonly Entity[], tables: readonly Table[]): Note[] {
  const tableByOid = new Map(tables.map((table) => [table.oid, table]));
  const served = new Map(entities.filter(({ hidden }) => !hidden).map((entity) => [entity.oid, entity]));
  const entityByOid = new Map(entities.map((entity) => [entity.oid, entity]));
  const notes: Note[] = [];
  const warn = (subject: Entity, reason: string): void =>
    void notes.push({ kind: "warning", subject: subject.originalName, reason });

  for (const entity of served.values()) {
    const { viewSources = [], ancestors = [] } = tableByOid.get(entity.oid)?.internals ?? {};
    if (!entity.access?.read && viewSources.some(({ isBypassed }) => isBypassed)) {
      warn(
        entity,
        "this view reads a table past its row security, and so serves rows that the policies hide. " +
          "Make it a plain view WITH (security_invoker), give it an access.read, or hide it.",
      );
    }
    for (const ancestor of ancestors.flatMap((oid) => entityByOid.get(oid) ?? [])) {
      if (lacksGuardOf(entity, ancestor)) warn(entity, sharesRowsWith(ancestor));
      if (!ancestor.hidden && (lacksGuardOf(ancestor, entity) || hasOtherReadRule(entity, ancestor))) {
        warn(ancestor, sharesRowsWith(entity));
      }
    }
  }
  return notes;
}

function lacksGuardOf(entity: Entity, other: Entity): boolean {
  if (other.rowSecurity && !entity.rowSecurity && !entity.access?.read) return true;
  const guarded = other.columns.filter(isGuarded).map(({ sqlName }) => sqlName);
  return entity.columns.some(
    (column) => guarded.includes(column.sqlName) && !column.hidden && !isGuarded(column),
  );
}

function hasOtherReadRule({ access }: Entity, ancestor: Entity): boolean {
  return access?.read !== undefined && access.read !== ancestor.access?.read;
}

function sharesRowsWith({ originalName }: Entity): string {
  return (
    `it shares rows with ${originalName} by INHERITS, and serves them without that table's rules and policies. ` +
    "Give both the same, or hide one."
  );
}
