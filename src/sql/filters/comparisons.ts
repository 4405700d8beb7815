import { RelataError } from "../../errors/errors";
import type { Column } from "../../model/column";
import { encodeOperand, encodePattern } from "../values/codecs";
import { columnOf, type Parameters } from "../text";
import { trimTrailing } from "../values/trim";

interface Subject {
  readonly column: Column;
  /** The column, qualified. */
  readonly sql: string;
  readonly operator: string;
  readonly parameters: Parameters;
}

type Comparison = (subject: Subject, operand: unknown) => string;

const COMPARISONS = new Map<string, Comparison>([
  ["eq", (subject, operand) => compare(subject, "=", operand)],
  ["ne", (subject, operand) => compare(subject, "<>", operand)],
  ["lt", (subject, operand) => compare(ordered(subject), "<", operand)],
  ["lte", (subject, operand) => compare(ordered(subject), "<=", operand)],
  ["gt", (subject, operand) => compare(ordered(subject), ">", operand)],
  ["gte", (subject, operand) => compare(ordered(subject), ">=", operand)],
  ["in", (subject, operand) => compareAll(subject, "= ANY", operand)],
  ["notIn", (subject, operand) => compareAll(subject, "<> ALL", operand)],
  ["isNull", isNull],
  ["contains", (subject, operand) => like(subject, `%${literal(subject, operand)}%`)],
  ["startsWith", (subject, operand) => like(subject, `${literal(subject, operand)}%`)],
  ["endsWith", (subject, operand) => like(subject, `%${literal(subject, operand)}`)],
  ["like", (subject, operand) => like(subject, pattern(subject, operand))],
  ["ilike", (subject, operand) => like(subject, pattern(subject, operand), true)],
]);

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

function compare(subject: Subject, operator: string, operand: unknown): string {
  const { left, type } = sidesOf(subject);
  return `${left} ${operator} ${subject.parameters.add(valueOf(subject, operand), type)}`;
}

function compareAll(subject: Subject, operator: string, operand: unknown): string {
  if (!Array.isArray(operand)) throw badOperand(subject, "needs a list");
  const values = operand.map((value) => valueOf(subject, value));
  const { left, type } = sidesOf(subject);
  const { column, parameters } = subject;
  // PostgreSQL has no arrays of arrays.
  const right =
    column.type.kind === "List"
      ? `SELECT v::${type} FROM unnest(${parameters.add(values, "text[]")}) v`
      : parameters.add(values, `${type}[]`);
  return `${left} ${operator} (${right})`;
}

/** A type with no equality of its own borrows one. */
function sidesOf({ column: { type }, sql }: Subject): { left: string; type: string } {
  if (type.sortable) return { left: sql, type: type.sql };
  const borrowed = type.kind === "JSON" ? "jsonb" : "text";
  return { left: `${sql}::${borrowed}`, type: borrowed };
}

function ordered(subject: Subject): Subject {
  if (!subject.column.type.sortable) {
    throw badOperand(subject, "cannot be used, because the type has no order");
  }
  return subject;
}

function isNull(subject: Subject, operand: unknown): string {
  if (typeof operand !== "boolean") throw badOperand(subject, "needs true or false");
  return `${subject.sql} IS ${operand ? "" : "NOT "}NULL`;
}

function like({ column: { type }, sql, parameters }: Subject, text: string, ignoreCase = false): string {
  const right = parameters.add(text, "text");
  // A collation that is not deterministic cannot match patterns before PostgreSQL 18.
  if (type.kind === "String" && type.caseInsensitive) return `${sql}::text COLLATE "default" ILIKE ${right}`;
  return `${sql}::text ${ignoreCase ? "ILIKE" : "LIKE"} ${right}`;
}

function literal(subject: Subject, operand: unknown): string {
  return encodePattern(subject.column, present(subject, operand)).replace(/[\\%_]/g, "\\$&");
}

function pattern(subject: Subject, operand: unknown): string {
  const text = encodePattern(subject.column, present(subject, operand));
  if ((text.length - trimTrailing(text, "\\").length) % 2 === 1) {
    throw badOperand(subject, "ends with a backslash that escapes nothing. Write two to match one");
  }
  return text;
}

function valueOf(subject: Subject, operand: unknown): string | null {
  return encodeOperand(subject.column, present(subject, operand));
}

/** A null is most often a variable or a claim that was never set, so no meaning is guessed for it. */
function present(subject: Subject, operand: unknown): unknown {
  if (operand === null || operand === undefined) {
    throw badOperand(subject, "cannot compare with null. Use isNull, or leave the operator out");
  }
  return operand;
}

function badOperand({ column, operator }: Subject, problem: string): RelataError {
  return new RelataError(
    "BAD_USER_INPUT",
    `The filter "${operator}" on ${column.entity.name}.${column.name} ${problem}.`,
  );
}
