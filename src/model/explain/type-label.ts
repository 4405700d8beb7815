import type { Column, ColumnType } from "../column";

/** The GraphQL type that clients see, without its `!`. */
export function typeLabel({ type, property }: Column): string {
  if (property?.scalar) return property.list ? `[${property.scalar}]` : property.scalar;
  return labelOf(type);
}

function labelOf(type: ColumnType): string {
  if (type.kind === "List") return `[${labelOf(type.element)}]`;
  if (type.kind === "Enum") return type.enum.name;
  return type.kind === "Text" ? "String" : type.kind;
}
