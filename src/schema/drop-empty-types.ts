import { scalarTypes } from "./scalars";
import { type FieldSpec, namedType, type TypeSpec, type ValueSpec } from "./definitions";

/**
 * Drops empty types, then whatever needs them, until nothing more follows. So the code that describes a
 * type may refer to any other without asking whether that one will exist.
 */
export function pruneSpecs(specs: readonly TypeSpec[]): readonly TypeSpec[] {
  const names = new Set([...scalarTypes.keys(), ...specs.map(({ name }) => name)]);
  const exists = ({ type }: ValueSpec): boolean => names.has(namedType(type));
  const remaining = specs.flatMap((spec): TypeSpec[] => {
    if (spec.kind === "enum") return spec.values.length > 0 ? [spec] : [];
    if (spec.implements && !names.has(spec.implements)) return [];
    const fields = spec.fields.flatMap((field) => pruneField(field, exists));
    return fields.length > 0 ? [{ ...spec, fields }] : [];
  });
  return remaining.length === specs.length ? remaining : pruneSpecs(remaining);
}

function pruneField(field: FieldSpec, exists: (value: ValueSpec) => boolean): FieldSpec[] {
  if (!exists(field)) return [];
  const missing = field.args?.filter((argument) => !exists(argument)) ?? [];
  if (missing.length === 0) return [field];
  if (missing.some(({ type, dispensable }) => type.endsWith("!") && !dispensable)) return [];
  return [{ ...field, args: field.args?.filter(exists) }];
}
