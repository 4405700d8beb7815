import type { Verdict } from "../../api/access";
import { RelataError } from "../../errors/errors";
import { columnsShownByRelation } from "../../model/field-access";
import type { CollectionRelation, Column, Entity, Relation, View } from "../../model/model";
import { allOf, anyOf, exists, negated } from "../conditions";
import type { Sight } from "../order/sight";
import { firstItem } from "../order/sort-keys";
import { isSingle } from "../order/terms";
import { columnOf, equalColumns, type Parameters, tableOf } from "../text";
import { comparison, failedComparison, OPERATORS } from "./comparisons";
import {
  checkDepth,
  entriesOf,
  type FilterContext,
  filterField,
  holdsUndefined,
  spend,
  unknownName,
} from "./filter-context";
import { type LinkAliases, linkAliases, linkedTables, stillLinked } from "./links";
import { narrowingOf } from "./narrowing";
import { liveCondition } from "./soft-delete";
import type { Visibility } from "./visibility";
import { whenCondition } from "./when";

// Turns a filter, whether a client's, a view's or an access rule's, into a condition. A relation becomes an
// `EXISTS`, and sees only the rows that the reader may see. The operators of a column are in comparisons.ts.
//
// No index or join serves `(…) IS NOT TRUE`, so `not` and `every` are carried down to the comparisons and relations.

/** One table of a statement, and how deep in a filter it is met. */
interface Level {
  readonly entity: Entity;
  readonly alias: string;
  readonly depth: number;
  /** The condition is to hold for just those rows that do not match. */
  readonly negative: boolean;
  /** Its rows are the table's own, and not put together from history, so no required column is null. */
  readonly stored: boolean;
}

/** The row is not soft-deleted, and the caller may read it. */
export function visibleCondition(
  entity: Entity,
  alias: string,
  { parameters, visibility }: FilterContext,
): string {
  return allOf([
    liveCondition(entity, alias),
    ruleCondition(entity, visibility.readable(entity), alias, parameters, visibility),
  ]);
}

/** A column as the caller may see it: null where its `read` rule fails. */
function visibleColumn(column: Column, alias: string, context: FilterContext): string {
  const readable = readableCondition([column], alias, context);
  return readable === "TRUE"
    ? columnOf(alias, column)
    : `CASE WHEN ${readable} THEN ${columnOf(alias, column)} END`;
}

/** The caller may read these columns of the row. */
export function readableCondition(
  columns: readonly Column[],
  alias: string,
  { parameters, visibility }: FilterContext,
): string {
  return allOf(
    columns.map((column) =>
      ruleCondition(column.entity, visibility.readable(column), alias, parameters, visibility),
    ),
  );
}

/** The link and its item exist for the caller, and are part of the view if one is given. */
export function itemCondition(
  relation: CollectionRelation,
  view: View | undefined,
  { item, carrier }: LinkAliases,
  { parameters, visibility }: FilterContext,
): string {
  const context = { parameters, visibility };
  const { child } = relation.foreignKey;
  return allOf([
    stillLinked(relation, carrier, parameters, visibility),
    readableCondition(columnsShownByRelation(relation), carrier, context),
    relation.kind === "junction" ? visibleCondition(child, carrier, context) : "TRUE",
    visibleCondition(relation.target, item, context),
    view?.link ? filterCondition(child, view.link, carrier, context) : "TRUE",
    view?.where ? filterCondition(relation.target, view.where, item, context) : "TRUE",
  ]);
}

/** What orders and aggregates may see. */
export function sightOf({ parameters, visibility }: FilterContext): Sight {
  const context = { parameters, visibility };
  return {
    parameters,
    valueOf: (column, alias) => visibleColumn(column, alias, context),
    narrowingOf: (relation, view) => narrowingOf({ entity: relation.target, relation, view }, visibility),
    parentsOf(relation, child) {
      const item = parameters.alias();
      const visible = allOf([
        whenCondition(relation.foreignKey, child, parameters),
        readableCondition(columnsShownByRelation(relation), child, context),
        visibleCondition(relation.target, item, context),
      ]);
      const table = visibility.earlier?.parents(relation) ?? tableOf(relation.target);
      return { from: `${table} ${item}`, item, visible };
    },
    itemsOf(relation, view, owner) {
      const aliases = linkAliases(relation, parameters);
      const earlier = visibility.earlier?.items(relation, { ...aliases, owner });
      const visible = itemCondition(relation, view, aliases, context);
      return { ...aliases, from: earlier ?? linkedTables(relation, aliases), visible };
    },
  };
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
  const unrestricted: Visibility = {
    readable: () => true,
    released: (key) => visibility.released(key),
    earlier: visibility.earlier,
  };
  const used = parameters.values.length;
  try {
    return `(${filterCondition(entity, verdict, alias, { parameters, visibility: unrestricted })})`;
  } catch (error) {
    if (!(error instanceof RelataError)) throw error;
    parameters.values.length = used;
    return "FALSE";
  }
}

export function filterCondition(
  entity: Entity,
  filter: unknown,
  alias: string,
  context: FilterContext,
): string {
  return matches(
    { entity, alias, depth: 0, negative: false, stored: Boolean(context.client) },
    filter,
    context,
  );
}

function matches(outer: Level, filter: unknown, context: FilterContext): string {
  const level = { ...outer, depth: outer.depth + 1 };
  checkDepth(level.entity, level.depth, context);
  const entries = entriesOf(filter, level.entity.name, context);
  return each(
    level,
    entries.map(([name, value]) => entryCondition(level, name, value, context)),
  );
}

/** A row must match each part, so it fails if it fails any. */
function each({ negative }: Level, parts: readonly string[]): string {
  return negative ? anyOf(parts) : allOf(parts);
}

function opposite(level: Level): Level {
  return { ...level, negative: !level.negative };
}

function entryCondition(level: Level, name: string, value: unknown, context: FilterContext): string {
  if (name === "not") return matches(opposite(level), value, context);
  if (name === "and" || name === "or") {
    const parts = [value].flat().map((part) => matches(level, part, context));
    return each(name === "and" ? level : opposite(level), parts);
  }
  const field = filterField(level.entity, name, context);
  if (field.kind === "column") return columnCondition(level, field.column, value, context);
  if (field.kind === "field") return proxyCondition(level, field.relation, field.column, value, context);
  const { relation, view } = field;
  if (!isSingle(field)) return quantifiedCondition(level, relation, view, value, context);
  if (value === null) return related(opposite(level), relation, view, context, () => "TRUE");
  return related(level, relation, view, context, (far) => matches(far, value, context));
}

/** A value that the caller may not read is filtered as the null that they see. */
function columnCondition(level: Level, column: Column, filter: unknown, context: FilterContext): string {
  const { alias, negative } = level;
  const label = `${column.entity.name}.${column.name}`;
  context.client?.compared.add(column);
  const entries = entriesOf(filter, label, context, column);
  const { parameters } = context;
  const holds = each(
    level,
    entries.map(([operator, operand]) => {
      spend("parts", label, context);
      const condition = negative
        ? failedComparison(column, alias, operator, operand, parameters, level.stored)
        : comparison(column, alias, operator, operand, parameters);
      if (condition === undefined) throw unknownName(label, operator, OPERATORS, context);
      return condition;
    }),
  );
  // Comparing `visibleColumn` would say the same, but could use no index.
  const readable = readableCondition([column], alias, context);
  if (readable === "TRUE") return holds;
  return matchesNull(entries) === negative ? allOf([readable, holds]) : anyOf([negated(readable), holds]);
}

function matchesNull(entries: readonly [string, unknown][]): boolean {
  return entries.every(([operator, operand]) => operator === "isNull" && operand === true);
}

/** A field of a to-one reads as null where there is no such row, so it is filtered as null too. */
function proxyCondition(
  level: Level,
  relation: Relation,
  column: Column,
  filter: unknown,
  context: FilterContext,
): string {
  const found = related(level, relation, undefined, context, (far) =>
    columnCondition(far, column, filter, context),
  );
  if (!matchesNull(entriesOf(filter, relation.label, context))) return found;
  return each(opposite(level), [found, related(opposite(level), relation, undefined, context, () => "TRUE")]);
}

function quantifiedCondition(
  level: Level,
  relation: Relation,
  view: View | undefined,
  filter: unknown,
  context: FilterContext,
): string {
  return each(
    level,
    entriesOf(filter, relation.label, context, relation).map(([quantifier, inner]) => {
      const holds = (far: Level): string => matches(far, inner, context);
      switch (quantifier) {
        case "some":
          return related(level, relation, view, context, holds);
        case "none":
          return related(opposite(level), relation, view, context, holds);
        case "every":
          return related(opposite(level), relation, view, context, (far) => holds(opposite(far)));
        default:
          throw unknownName(relation.label, quantifier, ["some", "every", "none"], context);
      }
    }),
  );
}

/** Some row at the far end is visible and passes `test`. A join would repeat the row that is filtered. */
function related(
  level: Level,
  relation: Relation,
  view: View | undefined,
  context: FilterContext,
  test: (far: Level) => string,
): string {
  const compile = (): string => existsAtFarEnd(level, relation, view, context, test);
  const found = context.visibility.earlier?.follow(relation, level.alias, compile) ?? compile();
  return level.negative ? `NOT ${found}` : found;
}

function existsAtFarEnd(
  { alias, depth }: Level,
  relation: Relation,
  view: View | undefined,
  context: FilterContext,
  test: (far: Level) => string,
): string {
  spend("relations", relation.label, context);
  const { target: entity, foreignKey } = relation;
  const sight = sightOf(context);
  const holds = (far: string): string =>
    test({ entity, alias: far, depth, negative: false, stored: !context.visibility.earlier });
  if (relation.kind === "parent") {
    const { from, item, visible } = sight.parentsOf(relation, alias);
    return exists(from, [
      equalColumns(item, foreignKey.referenced, alias, foreignKey.columns),
      visible,
      holds(item),
    ]);
  }
  if (view?.single) {
    const first = firstItem(relation, view, alias, sight);
    return exists(first.from, [first.on, holds(first.alias)]);
  }
  const { from, item, carrier, visible } = sight.itemsOf(relation, view, alias);
  return exists(from, [
    equalColumns(carrier, foreignKey.columns, alias, foreignKey.referenced),
    visible,
    holds(item),
  ]);
}
