import type { Raw } from "../../../model/column-facts";
import type { Column, Entity } from "../../../model/model";
import { EVERYTHING, filterField } from "../../../sql/filters/filter-context";
import { Parameters } from "../../../sql/text";
import { encodeOperand, isExact } from "../../../sql/values/codecs";

interface Pin {
  readonly column: Column;
  readonly values: readonly Raw[];
}

const MAX_TUPLES = 1_000;

/**
 * The values that a row must hold to match all the filters, as far as `eq` and `in` tell: a list filtered by its
 * project, or by a rule about the caller's organisation, has nothing to do with the rows of any other.
 */
export function pinnedValues(
  entity: Entity,
  filters: readonly unknown[],
): { columns: readonly Column[]; tuples: readonly (readonly Raw[])[] } {
  const columns: Column[] = [];
  let tuples: Raw[][] = [[]];
  for (const { column, values } of filters.flatMap((filter) => pinsOrNone(entity, filter))) {
    if (columns.includes(column) || tuples.length * values.length > MAX_TUPLES) continue;
    columns.push(column);
    tuples = tuples.flatMap((tuple) => values.map((value) => [...tuple, value]));
  }
  return { columns, tuples };
}

/** A rule may hold a claim that does not fit its field. It then matches nothing, and needs no pin. */
function pinsOrNone(entity: Entity, filter: unknown): Pin[] {
  try {
    return pinsOf(entity, filter);
  } catch {
    return [];
  }
}

function pinsOf(entity: Entity, filter: unknown): Pin[] {
  if (typeof filter !== "object" || filter === null) return [];
  return Object.entries(filter).flatMap(([name, condition]: [string, unknown]): Pin[] => {
    if (name === "or" || name === "not" || !condition) return [];
    if (name === "and") return [condition].flat().flatMap((part) => pinsOf(entity, part));
    const field = filterField(entity, name, { parameters: new Parameters(), visibility: EVERYTHING });
    if (field.kind === "column") return columnPins(field.column, condition);
    if (field.kind !== "relation" || field.relation.kind !== "parent") return [];
    const { parent, columns, referenced } = field.relation.foreignKey;
    return pinsOf(parent, condition)
      .filter(({ column }) => referenced.includes(column))
      .map(({ column, values }) => ({ column: columns[referenced.indexOf(column)], values }));
  });
}

function columnPins(column: Column, { eq, in: list }: { eq?: unknown; in?: unknown }): Pin[] {
  const operands = eq === undefined ? list : [eq];
  if (!isExact(column) || !Array.isArray(operands)) return [];
  return [{ column, values: operands.map((operand) => encodeOperand(column, operand)) }];
}
