import type { Verdict } from "../../api/access";
import { RelataError } from "../../errors/errors";
import type { Column } from "../../model/column";
import { isToOne } from "../../model/lookups";
import type { CollectionRelation, Entity, Relation, View } from "../../model/model";
import { comparison, OPERATORS } from "./comparisons";
import { allOf, anyOf, exists, negated } from "../conditions";
import {
  checkDepth,
  entriesOf,
  filterField,
  holdsUndefined,
  type Scope,
  spend,
  unknownName,
} from "./filter-context";
import { type LinkAliases, linkAliases, linkedTables, stillLinked } from "./links";
import { columnOf, equalColumns, type Parameters, tableOf } from "../text";
import type { Visibility } from "./visibility";

/** One table of a statement, and how deep in a filter it is met. */
interface Place {
  readonly entity: Entity;
  readonly alias: string;
  readonly depth: number;
}

/** The row is not soft-deleted, and the caller may read it. */
export function visibleCondition(entity: Entity, alias: string, { parameters, visibility }: Scope): string {
  return allOf([
    entity.softDelete ? `${columnOf(alias, entity.softDelete)} IS NULL` : "TRUE",
    ruleCondition(entity, visibility.readable(entity), alias, parameters, visibility),
  ]);
}

/** The link and its item exist for the caller, and are part of the view if one is given. */
export function itemCondition(
  relation: CollectionRelation,
  view: View | undefined,
  { item, carrier }: LinkAliases,
  { parameters, visibility }: Scope,
): string {
  const scope = { parameters, visibility };
  const { child } = relation.foreignKey;
  return allOf([
    stillLinked(relation, carrier, parameters, visibility),
    relation.kind === "junction" ? visibleCondition(child, carrier, scope) : "TRUE",
    visibleCondition(relation.target, item, scope),
    view?.link ? filterCondition(child, view.link, carrier, scope) : "TRUE",
    view?.where ? filterCondition(relation.target, view.where, item, scope) : "TRUE",
  ]);
}

/**
 * An access rule, judged with the server's authority. Its values come from claims: if one is missing or
 * does not fit its field, no row matches.
 */
export function ruleCondition(
  entity: Entity,
  verdict: Verdict,
  alias: string,
  parameters: Parameters,
  visibility: Visibility,
): string {
  if (verdict === true) return "TRUE";
  if (!verdict || holdsUndefined(verdict)) return "FALSE";
  const unrestricted: Visibility = { readable: () => true, released: (key) => visibility.released(key) };
  const used = parameters.values.length;
  try {
    return `(${filterCondition(entity, verdict, alias, { parameters, visibility: unrestricted })})`;
  } catch (error) {
    if (!(error instanceof RelataError)) throw error;
    parameters.values.length = used;
    return "FALSE";
  }
}

export function filterCondition(entity: Entity, filter: unknown, alias: string, scope: Scope): string {
  return matches({ entity, alias, depth: 0 }, filter, scope);
}

function matches(outer: Place, filter: unknown, scope: Scope): string {
  const place = { ...outer, depth: outer.depth + 1 };
  checkDepth(place.entity, place.depth, scope);
  const entries = entriesOf(filter, place.entity.name, scope);
  return allOf(entries.map(([name, value]) => entryCondition(place, name, value, scope)));
}

function entryCondition(place: Place, name: string, value: unknown, scope: Scope): string {
  if (name === "not") return negated(matches(place, value, scope));
  if (name === "and" || name === "or") {
    const parts = [value].flat().map((part) => matches(place, part, scope));
    return name === "and" ? allOf(parts) : anyOf(parts);
  }
  const field = filterField(place.entity, name, scope);
  if (field.kind === "column") return columnCondition(field.column, place.alias, value, scope);
  if (field.kind === "field") return proxyCondition(place, field.relation, field.column, value, scope);
  const { relation, view } = field;
  if (!isToOne(relation)) return quantifiedCondition(place, relation, view, value, scope);
  if (value === null) return `NOT ${related(place, relation, view, scope, () => "TRUE")}`;
  return related(place, relation, view, scope, (far) => matches(far, value, scope));
}

function columnCondition(column: Column, alias: string, filter: unknown, scope: Scope): string {
  const subject = `${column.entity.name}.${column.name}`;
  scope.client?.compared.add(column);
  return allOf(
    entriesOf(filter, subject, scope).map(([operator, operand]) => {
      spend("parts", subject, scope);
      const condition = comparison(column, alias, operator, operand, scope.parameters);
      if (condition === undefined) throw unknownName(subject, operator, OPERATORS, scope);
      return condition;
    }),
  );
}

/** A field of a to-one reads as null where there is no such row, so it is filtered as null too. */
function proxyCondition(
  place: Place,
  relation: Relation,
  column: Column,
  filter: unknown,
  scope: Scope,
): string {
  const found = related(place, relation, undefined, scope, (far) =>
    columnCondition(column, far.alias, filter, scope),
  );
  const entries = entriesOf(filter, relation.label, scope);
  if (!entries.every(([operator, operand]) => operator === "isNull" && operand === true)) return found;
  return anyOf([found, `NOT ${related(place, relation, undefined, scope, () => "TRUE")}`]);
}

function quantifiedCondition(
  place: Place,
  relation: Relation,
  view: View | undefined,
  filter: unknown,
  scope: Scope,
): string {
  return allOf(
    entriesOf(filter, relation.label, scope).map(([quantifier, inner]) => {
      const holds = (far: Place): string => matches(far, inner, scope);
      switch (quantifier) {
        case "some":
          return related(place, relation, view, scope, holds);
        case "none":
          return `NOT ${related(place, relation, view, scope, holds)}`;
        case "every":
          return `NOT ${related(place, relation, view, scope, (far) => negated(holds(far)))}`;
        default:
          throw unknownName(relation.label, quantifier, ["some", "every", "none"], scope);
      }
    }),
  );
}

/** Some row at the far end is visible and passes `test`. A join would repeat the row that is filtered. */
function related(
  { alias, depth }: Place,
  relation: Relation,
  view: View | undefined,
  scope: Scope,
  test: (far: Place) => string,
): string {
  spend("relations", relation.label, scope);
  const { target: entity, foreignKey } = relation;
  if (relation.kind === "parent") {
    const parent = scope.parameters.alias();
    return exists(`${tableOf(entity)} ${parent}`, [
      equalColumns(parent, foreignKey.referenced, alias, foreignKey.columns),
      visibleCondition(entity, parent, scope),
      test({ entity, alias: parent, depth }),
    ]);
  }
  const aliases = linkAliases(relation, scope.parameters);
  return exists(linkedTables(relation, aliases), [
    equalColumns(aliases.carrier, foreignKey.columns, alias, foreignKey.referenced),
    itemCondition(relation, view, aliases, scope),
    test({ entity, alias: aliases.item, depth }),
  ]);
}
