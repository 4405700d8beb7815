import type { Column, Relation } from "./model";

/** The options of an error about these fields. It names one only if there is just one, and clients know of it. */
export function about(...fields: readonly (Column | Relation)[]): {
  about?: { entity: string; field: string };
} {
  if (fields.length !== 1 || fields[0].hidden) return {};
  const [field] = fields;
  const entity = "owner" in field ? field.owner : field.entity;
  return { about: { entity: entity.name, field: field.name } };
}
