import type { AccessRule, EntityAccess, FieldAccess } from "../../api/access";
import { RelataError } from "../../errors/errors";
import type { Row } from "../../loading/row";
import { about } from "../../model/about";
import type { Column } from "../../model/model";

/** A rule that a row must meet, and the words for what it guards. */
export interface Demand {
  readonly row: Row;
  readonly rule: AccessRule | undefined;
  readonly action: string;
  /** Set where the rule is a field's. */
  readonly column?: Column;
}

export function demand(row: Row, action: keyof EntityAccess): Demand {
  const { access, name } = row.entity;
  return { row, rule: access?.[action] ?? access?.read, action: `${action} this ${name}` };
}

export function fieldDemand(row: Row, column: Column, action: keyof FieldAccess): Demand {
  const { access } = column;
  const field = column.hidden
    ? `a hidden field of this ${row.entity.name}`
    : `${row.entity.name}.${column.name}`;
  return { row, rule: access?.[action] ?? access?.read, action: `${action} ${field}`, column };
}

export function refusalOf({ action, column }: Demand): RelataError {
  return new RelataError("FORBIDDEN", `You may not ${action}.`, column && about(column));
}
