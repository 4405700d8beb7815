import { ConfigurationError } from "../../errors/errors";
import { amend } from "../build/draft";
import type { ColumnType } from "../column-facts";
import type { Column } from "../model";
import { pathOf } from "./references";

const ROLES: Record<NonNullable<Column["managed"]>, string> = {
  position: "a position",
  total: "a total",
  softDelete: "the mark of deletion",
  createdAt: "the time of creation",
  updatedAt: "the time of the last update",
  version: "a version",
  path: "the path in a tree",
};

interface Duty {
  readonly role: NonNullable<Column["managed"]>;
  readonly kinds: readonly ColumnType["kind"][];
  /** The kinds, in words. */
  readonly needs: string;
}

/** Hands a column over to the server, which must be free to write it as it likes. */
export function manage(rule: string, column: Column, duty: Duty): void {
  const obstacle = obstacleTo(column, duty);
  if (obstacle) throw new ConfigurationError(`${rule} cannot use ${pathOf(column)}, because ${obstacle}.`);
  amend(column, { managed: duty.role, readOnly: true });
}

function obstacleTo(column: Column, { kinds, needs }: Duty): string | undefined {
  const { entity } = column;
  if (!kinds.includes(column.type.kind)) return `it needs ${needs}, and that field is ${column.type.sql}`;
  if (column.managed) return `that field already holds ${ROLES[column.managed]}`;
  if (column.generated) return "the database generates that field";
  if (!entity.privileges.update) return `the server cannot update rows of ${entity.originalName}`;
  if (entity.primaryKey.includes(column)) return "that field identifies the row, and so must not change";
  if (entity.foreignKeys.some(({ linkingColumns }) => linkingColumns.includes(column))) {
    return "that field is in a foreign key";
  }
  const referrer = entity.referencedBy.find(({ referenced }) => referenced.includes(column));
  return referrer && `${pathOf(referrer.toParent)} refers to that field`;
}
