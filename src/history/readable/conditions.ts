import type { Filter } from "../../api/filters";
import type { Column, Entity, Relation, View } from "../../model/model";
import { EVERYTHING, filterField } from "../../sql/filters/filter-context";
import { isSingle } from "../../sql/order/terms";
import { Parameters } from "../../sql/text";

// A rule's filter is made for SQL over today's tables. History also has to hold it against rows that are gone, and to
// work out where such rows can be found, so it takes the filter apart into these few kinds.

export type Condition =
  | { readonly kind: "all" | "any"; readonly parts: readonly Condition[] }
  | { readonly kind: "not"; readonly part: Condition }
  | ColumnCondition
  | RelatedCondition
  /** It cannot be told for a past moment. */
  | { readonly kind: "unknown" };

export interface ColumnCondition {
  readonly kind: "column";
  readonly column: Column;
  readonly operators: Readonly<Record<string, unknown>>;
  /** The same as a filter of the column's entity. */
  readonly filter: Filter;
}

/** Some row at the far end meets `item`, and the row that carries the link meets `link`. */
export interface RelatedCondition {
  readonly kind: "related";
  readonly relation: Relation;
  readonly item: Condition;
  readonly link: Condition;
}

const UNKNOWN: Condition = { kind: "unknown" };
const ALWAYS: Condition = { kind: "all", parts: [] };

/** The verdict must be one that `ruleCondition` accepts. */
export function conditionOf(entity: Entity, verdict: unknown): Condition {
  if (typeof verdict === "boolean") return verdict ? ALWAYS : not(ALWAYS);
  const entries = Object.entries((verdict ?? {}) as Filter);
  return { kind: "all", parts: entries.map(([name, value]) => entryCondition(entity, name, value)) };
}

function entryCondition(entity: Entity, name: string, value: unknown): Condition {
  if (name === "not") return not(conditionOf(entity, value));
  if (name === "and" || name === "or") {
    const parts = [value].flat().map((part) => conditionOf(entity, part));
    return { kind: name === "and" ? "all" : "any", parts };
  }

  const field = filterField(entity, name, { parameters: new Parameters(), visibility: EVERYTHING });
  if (field.kind === "column") return columnCondition(field.column, name, value);
  const { relation } = field;
  if (field.kind === "field") {
    const item = columnCondition(field.column, field.column.name, value);
    const found = related(relation, undefined, item);
    const matchesNull = Object.entries(item.operators).every(([key, is]) => key === "isNull" && is === true);
    return matchesNull ? { kind: "any", parts: [found, not(related(relation, undefined, ALWAYS))] } : found;
  }

  const some = (item: Condition): Condition => related(relation, field.view, item);
  if (isSingle(field)) return value === null ? not(some(ALWAYS)) : some(conditionOf(relation.target, value));
  const parts = Object.entries(value as Filter).map(([quantifier, inner]) => {
    const item = conditionOf(relation.target, inner);
    return quantifier === "some" ? some(item) : not(some(quantifier === "none" ? item : not(item)));
  });
  return { kind: "all", parts };
}

function columnCondition(column: Column, name: string, value: unknown): ColumnCondition {
  const operators = value as ColumnCondition["operators"];
  return { kind: "column", column, operators, filter: { [name]: operators } };
}

function related(relation: Relation, view: View | undefined, item: Condition): Condition {
  const { target, foreignKey } = relation;
  if (view?.single || !hasPast(target) || !hasPast(foreignKey.child)) return UNKNOWN;
  return {
    kind: "related",
    relation,
    item: { kind: "all", parts: [item, conditionOf(target, view?.where)] },
    link: conditionOf(foreignKey.child, view?.link),
  };
}

/** A view changes with its tables, and history has no record of that. */
function hasPast({ history, primaryKey, storage }: Entity): boolean {
  return history && primaryKey.length > 0 && storage === "table";
}

function not(part: Condition): Condition {
  return { kind: "not", part };
}
