import type { Column, Relation } from "./model";

export interface About {
  readonly about?: { readonly entity: string; readonly field: string };
}

/** The options of an error about these fields. It names one only if there is just one, and clients know of it. */
export function about(...fields: readonly (Column | Relation)[]): About {
  if (fields.length !== 1 || !isNamedToClients(fields[0])) return {};
  const [field] = fields;
  const entity = "owner" in field ? field.owner : field.entity;
  return entity.hidden && !entity.junction ? {} : { about: { entity: entity.name, field: field.name } };
}

/** The same for a key. A column that only its default can set, such as a tenant's id, is nobody's mistake. */
export function aboutKey(columns: readonly Column[]): About {
  const chosen = columns.filter((column) => !(column.readOnly && column.default));
  return about(...(chosen.length > 0 ? chosen : columns));
}

/** It is in a type or in an input. */
export function isNamedToClients(field: Column | Relation): boolean {
  return !field.hidden || ("writeOnly" in field && field.writeOnly);
}

/** For a key with a hidden column, which may be at fault as well as the `shown` ones. */
export function withHiddenField(shown: string): string {
  return `${shown} together with a hidden field`;
}
