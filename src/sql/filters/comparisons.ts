import { RelataError } from "../../errors/errors";
import { about } from "../../model/about";
import type { Column } from "../../model/model";
import { anyOf, asBaseType, negated } from "../conditions";
import { columnOf, operatorOf, type Parameters, quoteText } from "../text";
import { elementOf } from "../values/array-text";
import { encodeOperand, encodePattern } from "../values/codecs";
import { trimTrailing } from "../values/trim";

interface Compared {
  readonly column: Column;
  /** The column, qualified. */
  readonly sql: string;
  readonly operator: string;
  readonly parameters: Parameters;
}

type Comparison = (compared: Compared, operand: unknown) => string;

const COMPARISONS = new Map<string, Comparison>([
  ["eq", (compared, operand) => compare(compared, "=", operand)],
  ["ne", (compared, operand) => compare(compared, "<>", operand)],
  ["lt", (compared, operand) => compare(ordered(compared), "<", operand)],
  ["lte", (compared, operand) => compare(ordered(compared), "<=", operand)],
  ["gt", (compared, operand) => compare(ordered(compared), ">", operand)],
  ["gte", (compared, operand) => compare(ordered(compared), ">=", operand)],
  ["in", (compared, operand) => compareAll(compared, "=", "ANY", operand)],
  ["notIn", (compared, operand) => compareAll(compared, "<>", "ALL", operand)],
  ["isNull", isNull],
  ["contains", contains],
  ["overlaps", (compared, operand) => compareElements(compared, "&&", operand)],
  ["search", search],
  ["startsWith", (compared, operand) => like(compared, `${literal(compared, operand)}%`)],
  ["endsWith", (compared, operand) => like(compared, `%${literal(compared, operand)}`)],
  ["like", (compared, operand) => like(compared, pattern(compared, operand))],
  ["ilike", (compared, operand) => like(compared, pattern(compared, operand), true)],
]);

/** PostgreSQL reads `NOT` before one of these as the opposite operator, which an index may serve. */
const REVERSIBLE: ReadonlySet<string> = new Set(["eq", "ne", "lt", "lte", "gt", "gte", "in", "notIn"]);

export const OPERATORS: readonly string[] = [...COMPARISONS.keys()];

/** The SQL for one operator of a column's filter, or `undefined` if there is no such operator. */
export function comparison(
  column: Column,
  alias: string,
  operator: string,
  operand: unknown,
  parameters: Parameters,
): string | undefined {
  return COMPARISONS.get(operator)?.({ column, sql: columnOf(alias, column), operator, parameters }, operand);
}

/** The row does not match the operator, which it also does not where a null leaves that unknown. */
export function failedComparison(
  column: Column,
  alias: string,
  operator: string,
  operand: unknown,
  parameters: Parameters,
  isStored: boolean,
): string | undefined {
  const used = parameters.values.length;
  const condition = comparison(column, alias, operator, operand, parameters);
  if (condition === undefined) return undefined;
  if (operator === "isNull") return `NOT (${condition})`;
  // Even a null is not in an empty list, and a transformer may turn an operand into a null.
  const operands = parameters.values.slice(used).flat();
  const mayBeRow = column.type.kind === "Text"; // A row of nulls `IS NULL`, and yet compares.
  if (!REVERSIBLE.has(operator) || mayBeRow || operands.length === 0 || operands.includes(null)) {
    return negated(condition);
  }
  const nulls = column.nullable || !isStored ? [`${columnOf(alias, column)} IS NULL`] : [];
  return anyOf([`NOT (${condition})`, ...nulls]);
}

function compare(compared: Compared, operator: string, operand: unknown): string {
  const { left, type } = sidesOf(compared);
  return `${left} ${operatorOf(compared.column.type, operator)} ${compared.parameters.add(valueOf(compared, operand), type)}`;
}

function compareAll(compared: Compared, operator: string, quantifier: string, operand: unknown): string {
  if (!Array.isArray(operand)) throw badOperand(compared, "needs a list");
  const values = operand.map((value) => valueOf(compared, value));
  const { left, type } = sidesOf(compared);
  const { column, parameters } = compared;
  // PostgreSQL has no arrays of arrays.
  const right =
    column.type.kind === "List"
      ? `SELECT v::${type} FROM unnest(${parameters.add(values, "text[]")}) v`
      : parameters.add(values, `${type}[]`);
  return `${left} ${operatorOf(column.type, operator)} ${quantifier} (${right})`;
}

/** A type with no equality of its own borrows one. */
function sidesOf({ column, sql }: Compared): { left: string; type: string } {
  const { type } = column;
  if (type.sortable) return { left: asBaseType(column, sql), type: type.sql };
  const borrowed = type.kind === "JSON" ? "jsonb" : "text";
  return { left: `${sql}::${borrowed}`, type: borrowed };
}

function ordered(compared: Compared): Compared {
  if (!compared.column.type.sortable) {
    throw badOperand(compared, "cannot be used, because the type has no order");
  }
  return compared;
}

function isNull(compared: Compared, operand: unknown): string {
  if (typeof operand !== "boolean") throw badOperand(compared, "needs true or false");
  return `${compared.sql} IS ${operand ? "" : "NOT "}NULL`;
}

/** Part of a text, of a list or of a JSON document, as clients see the column. */
function contains(compared: Compared, operand: unknown): string {
  const { column, sql, parameters } = compared;
  const { type, property } = column;
  if (property?.scalar ? property.list : type.kind === "List") {
    return compareElements(compared, "@>", operand);
  }
  if ((property?.scalar ?? type.kind) !== "JSON") return like(compared, `%${literal(compared, operand)}%`);
  if (type.kind !== "JSON" && type.kind !== "String") {
    throw badOperand(compared, "needs a column that stores JSON");
  }
  return `${sql}::jsonb @> ${parameters.add(valueOf(compared, operand), "jsonb")}`;
}

/** As in GraphQL, a single value stands for a list of one. */
function compareElements(compared: Compared, operator: string, operand: unknown): string {
  const { column, sql, parameters } = compared;
  if (column.type.kind !== "List") throw badOperand(compared, "needs a column that stores an array");
  const elements = Array.isArray(operand) ? (operand as unknown[]) : [operand];
  if (elements.some((element) => element === null || element === undefined)) {
    throw badOperand(compared, "cannot look for null, which equals nothing");
  }
  const value = valueOf(compared, elements);
  if (column.type.sortable) return `${sql} ${operator} ${parameters.add(value, column.type.sql)}`;
  const borrowed = elementOf(column.type).kind === "JSON" ? "jsonb[]" : "text[]";
  return `${sql}::${borrowed} ${operator} ${parameters.add(value, borrowed)}`;
}

/** The language is written out, because an index on an expression serves only the same constant. */
function search(compared: Compared, operand: unknown): string {
  const { column, sql, parameters } = compared;
  const { language = "simple", wrapping: [before, after] = ["", "::text"] } = column.search ?? {};
  const configuration = `${quoteText(language)}::regconfig`;
  const words = parameters.add(encodePattern(column, present(compared, operand)), "text");
  const query = `websearch_to_tsquery(${configuration}, ${words})`;
  if (column.type.name === "tsvector") return `${sql} @@ ${query}`;
  // With `coalesce` in the index, a null would match a search that only excludes words.
  return `${sql} IS NOT NULL AND to_tsvector(${configuration}, ${before}${sql}${after}) @@ ${query}`;
}

function like({ column: { type }, sql, parameters }: Compared, text: string, ignoreCase = false): string {
  const right = parameters.add(text, "text");
  // A collation that is not deterministic cannot match patterns before PostgreSQL 18.
  if (type.kind === "String" && type.caseInsensitive) return `${sql}::text COLLATE "default" ILIKE ${right}`;
  return `${sql}::text ${ignoreCase ? "ILIKE" : "LIKE"} ${right}`;
}

function literal(compared: Compared, operand: unknown): string {
  return encodePattern(compared.column, present(compared, operand)).replace(/[\\%_]/g, "\\$&");
}

function pattern(compared: Compared, operand: unknown): string {
  const text = encodePattern(compared.column, present(compared, operand));
  if ((text.length - trimTrailing(text, "\\").length) % 2 === 1) {
    throw badOperand(compared, "ends with a backslash that escapes nothing. Write two to match one");
  }
  return text;
}

function valueOf(compared: Compared, operand: unknown): string | null {
  return encodeOperand(compared.column, present(compared, operand));
}

/** A null is most often a variable or a claim that was never set, so no meaning is guessed for it. */
function present(compared: Compared, operand: unknown): unknown {
  if (operand === null || operand === undefined) {
    throw badOperand(compared, "cannot compare with null. Use isNull, or leave the operator out");
  }
  return operand;
}

function badOperand({ column, operator }: Compared, problem: string): RelataError {
  return new RelataError(
    "BAD_USER_INPUT",
    `The filter "${operator}" on ${column.entity.name}.${column.name} ${problem}.`,
    about(column),
  );
}
