import type { Connection } from "../../database/connection";
import { allOf } from "../../sql/conditions";
import type { Parameters } from "../../sql/text";
import { ALL_ROW_ROLES } from "./subjects";

/** Which revisions are listed. Times are PostgreSQL's text. */
export interface RevisionFilter {
  readonly actor?: string;
  readonly tableId?: number;
  readonly since?: string;
  readonly until?: string;
}

/** For the row `r` of `relata.revision`. */
export function revisionCondition(
  { actor, tableId, since, until }: RevisionFilter,
  parameters: Parameters,
  { charset }: Connection,
): string {
  const conditions: string[] = [];
  if (actor !== undefined) {
    const given = parameters.add(charset.escape(actor), "text");
    conditions.push(`left(r.actor, 200) = left(${given}, 200) AND r.actor = ${given}`);
  }
  if (since !== undefined) conditions.push(`r.made_at >= ${parameters.add(since, "timestamptz")}`);
  if (until !== undefined) conditions.push(`r.made_at < ${parameters.add(until, "timestamptz")}`);
  if (tableId !== undefined) {
    const ofTable = isRowOfTable(parameters.add(String(tableId), "text"));
    const roles = parameters.add(ALL_ROW_ROLES, "text[]");
    // As an array, the mentions are read once, and not again for each revision.
    conditions.push(
      `r.id = ANY (ARRAY(SELECT DISTINCT revision FROM relata.mention WHERE ${ofTable} AND role = ANY (${roles})))`,
    );
  }
  return allOf(conditions);
}

/** A row's subject begins with its table's id and a colon, and the semicolon is the next character. */
export function isRowOfTable(tableId: string): string {
  return `subject > ${tableId} || ':' AND subject < ${tableId} || ';'`;
}
