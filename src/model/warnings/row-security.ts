import type { Entity } from "../model";
import type { Note } from "../note";
import type { Table } from "../table";

/** Where policies do not tell callers apart, although it looks as if they did. */
export function rowSecurityWarnings(
  entities: readonly Entity[],
  tables: readonly Table[],
  hasSettings: boolean,
): Note[] {
  const bypassed = tables.filter(({ bypassesRowSecurity }) => bypassesRowSecurity);
  const isUnbound = ({ schema, table }: Entity): boolean =>
    bypassed.some((it) => it.schema === schema && it.name === table);
  const secured = entities.filter(({ hidden, rowSecurity }) => rowSecurity && !hidden);
  const remedy = hasSettings
    ? " unless auth.settings gives each a role"
    : ". Connect as a role that it binds, or add access rules";
  return [
    ...warning(
      secured.filter(isUnbound),
      `row security does not bind the server's database role, so its policies hide nothing from clients${remedy}.`,
    ),
    ...warning(
      hasSettings ? [] : secured.filter((entity) => !isUnbound(entity)),
      "row security sees the server's database role and not the caller, so all clients get the same rows. " +
        "Tell it the caller with auth.settings.",
    ),
  ];
}

function warning(entities: readonly Entity[], reason: string): Note[] {
  const subject = entities.map(({ originalName }) => originalName).join(", ");
  return entities.length > 0 ? [{ kind: "warning", subject, reason }] : [];
}
