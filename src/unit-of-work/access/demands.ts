import type { AccessRule, EntityAccess, FieldAccess } from "../../api/access";
import { RelataError } from "../../errors/errors";
import type { Row } from "../../loading/row";
import { about } from "../../model/about";
import type { Column, Entity } from "../../model/model";

/** A rule that a row must meet, and the words for what it guards. */
export interface Demand {
  readonly row: Row;
  readonly rule: AccessRule | undefined;
  readonly action: string;
  /** Set where the rule is a field's. */
  readonly column?: Column;
}

export function demand(row: Row, action: keyof EntityAccess): Demand {
  return { row, ...entityRule(row.entity, action) };
}

export function entityRule({ access, name }: Entity, action: keyof EntityAccess): Omit<Demand, "row"> {
  return { rule: access?.[action] ?? access?.read, action: `${action} this ${name}` };
}

export function fieldDemand(row: Row, column: Column, action: keyof FieldAccess): Demand {
  const { access } = column;
  const field = column.hidden
    ? `a hidden field of this ${row.entity.name}`
    : `${row.entity.name}.${column.name}`;
  return { row, rule: access?.[action] ?? access?.read, action: `${action} ${field}`, column };
}

/** Reading the soft-delete column is no condition for deleting or restoring, so only its own `write` rule counts. */
export function softDeleteDemands(row: Row): Demand[] {
  const { softDelete } = row.entity;
  return softDelete?.access?.write ? [fieldDemand(row, softDelete, "write")] : [];
}

export function refusalOf({ action, column }: Omit<Demand, "row">): RelataError {
  return new RelataError("FORBIDDEN", `You may not ${action}.`, column && about(column));
}
