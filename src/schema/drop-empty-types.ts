import { entryOf } from "../model/maps";
import { type FieldDefinition, namedType, type TypeDefinition, type ValueDefinition } from "./definitions";
import { scalarTypes } from "./scalars";

/**
 * Drops empty types, then whatever needs them, until nothing more follows. So the code that describes a
 * type may refer to any other without asking whether that one will exist.
 */
export function dropEmptyTypes(definitions: readonly TypeDefinition[]): readonly TypeDefinition[] {
  const names = new Set([...scalarTypes.keys(), ...definitions.map(({ name }) => name)]);
  const verdicts = new Map<string, boolean>();
  const exists = ({ type }: ValueDefinition): boolean =>
    entryOf(verdicts, type, () => names.has(namedType(type)));
  const isWhole = (field: FieldDefinition): boolean => exists(field) && (field.args ?? []).every(exists);
  const remaining = definitions.flatMap((definition): TypeDefinition[] => {
    if (definition.kind === "enum") return definition.values.length > 0 ? [definition] : [];
    if (definition.interfaces?.some((name) => !names.has(name))) return [];
    // Most types lose nothing, and a large schema has thousands.
    if (definition.fields.length > 0 && definition.fields.every(isWhole)) return [definition];
    const fields = definition.fields.flatMap((field) => withoutMissingTypes(field, exists));
    return fields.length > 0 ? [{ ...definition, fields }] : [];
  });
  return remaining.length === definitions.length ? remaining : dropEmptyTypes(remaining);
}

function withoutMissingTypes(
  field: FieldDefinition,
  exists: (value: ValueDefinition) => boolean,
): FieldDefinition[] {
  if (!exists(field)) return [];
  const missing = field.args?.filter((argument) => !exists(argument)) ?? [];
  if (missing.length === 0) return [field];
  if (missing.some(({ type, droppable }) => type.endsWith("!") && !droppable)) return [];
  return [{ ...field, args: field.args?.filter(exists) }];
}
