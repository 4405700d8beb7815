import { asServer } from "../../database/transactions/caller-settings";
import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { encodeOperand, isExact } from "../../sql/values/codecs";
import { PastQuestions } from "../past/past-questions";
import type { ChangeLog } from "../storage/change-log";
import {
  elementsOf,
  isIndexedColumn,
  readSpelling,
  spell,
  Spelling,
  spellNumber,
  spellText,
} from "../storage/former-values";
import { limitFor } from "./cheapest";
import type { ColumnCondition } from "./conditions";

// Which of the values that rows have given up pass a rule's test of one column. `eq` and `in` name them. For any other
// test the index is walked from one distinct value to the next, within the bounds that the test sets, and PostgreSQL is
// asked about each. So a tenant who deletes a million rows with one value adds one step.

/** The spellings that begin with `prefix`, from `first` to `last`. */
interface Stretch {
  readonly prefix: string;
  readonly first?: string;
  readonly last?: string;
}

const next = (condition: string): string =>
  `(SELECT subject FROM relata.mention WHERE subject ${condition} ORDER BY subject LIMIT 1)`;
const IS_WITHIN = `starts_with(name, $1::text) AND coalesce(name <= $3::text, true)`;
const DISTINCT_SUBJECTS = `
  WITH RECURSIVE walk(name) AS (
    SELECT ${next(">= $2::text")} UNION ALL SELECT ${next("> name")} FROM walk WHERE ${IS_WITHIN})
  SELECT name FROM walk WHERE ${IS_WITHIN} LIMIT $4::bigint`;

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

/** A list's elements are indexed, which does not tell what the whole of it was. */
export function canMatch(test: ColumnCondition, isNegated: boolean): boolean {
  const { column } = test;
  return isIndexedColumn(column) && (column.type.kind !== "List" || (!isNegated && !!namedValues(test)));
}

/** The values, or the elements, of which a row that passes must hold one. Nothing, if the test does not list them. */
export function namedValues({ column, operators }: ColumnCondition): Raw[] | undefined {
  const { eq, in: among, contains, overlaps, isNull } = operators;
  if (isNull === true) return [null];
  if (column.type.kind !== "List") {
    const operands = eq === undefined ? among : [eq];
    return Array.isArray(operands) ? operands.map((operand) => encodeOperand(column, operand)) : undefined;
  }
  const elements = (operand: unknown): Raw[] => elementsOf(column, encodeOperand(column, [operand].flat()));
  if (overlaps !== undefined) return elements(overlaps);
  const needed = contains === undefined ? [] : elements(contains);
  return needed.length > 0 ? needed.slice(0, 1) : undefined;
}

/** Gives nothing if more than `allowance` values would have to be tried. */
export async function matchingSpellings(
  log: ChangeLog,
  test: ColumnCondition,
  isNegated: boolean,
  allowance: number,
): Promise<string[] | undefined> {
  const { column, filter } = test;
  const named = isNegated ? undefined : namedValues(test);
  if (named) {
    const spellings = named.map((value) => spell(column, value));
    return column.type.kind === "List" ? [...spellings, Spelling.tooLong] : spellings;
  }
  const stretches = stretchesOf(column, isNegated ? {} : test.operators);
  const known = valuesOfType(column) ?? (await formerValues(log, column, stretches, allowance));
  if (!known) return undefined;
  const values = [null, ...known];
  const questions = new PastQuestions(log.connection);
  const passes = await Promise.all(values.map((value) => questions.matches(filter, [column], [value])));
  const passing = values.filter((_, n) => passes[n] !== isNegated);
  return [...passing.map((value) => spell(column, value)), Spelling.tooLong];
}

function valuesOfType({ type }: Column): string[] | undefined {
  if (type.kind === "Enum") return type.enum.values.map(({ label }) => label);
  return type.kind === "Boolean" ? ["t", "f"] : undefined;
}

async function formerValues(
  { connection, format }: ChangeLog,
  column: Column,
  stretches: readonly Stretch[],
  allowance: number,
): Promise<string[] | undefined> {
  const start = format.subjects.formerValue(column, "");
  const found = await Promise.all(
    stretches.map(({ prefix, first = prefix, last }) => {
      const values = [start + prefix, start + first, last ? start + last : null, limitFor(allowance)];
      return connection.query(asServer({ text: DISTINCT_SUBJECTS, values }));
    }),
  );
  const values = found.flat().map(([subject]) => readSpelling(String(subject).slice(start.length)));
  return values.length > allowance ? undefined : values.filter((value) => fitsType(column, value));
}

/** One that was stored before the column got another type may not. */
function fitsType({ type }: Column, value: string): boolean {
  if (type.kind === "String") return true;
  if (type.kind === "UUID") return UUID.test(value);
  const bits = type.name === "int2" ? 16 : type.name === "int4" ? 32 : 64;
  return /^-?\d+$/.test(value) && BigInt.asIntN(bits, BigInt(value)) === BigInt(value);
}

function stretchesOf(column: Column, operators: ColumnCondition["operators"]): Stretch[] {
  const { kind } = column.type;
  if (kind === "Int" || kind === "BigInt") return stretchesOfNumbers(column, operators);
  const { startsWith, like } = operators;
  const beginning = typeof like === "string" ? like.replace(/[\\%_].*/s, "") : "";
  const prefix = !isExact(column) ? "" : typeof startsWith === "string" ? startsWith : beginning;
  const texts = { prefix: spellText(prefix) };
  return /\D/.test(prefix) ? [texts] : [texts, { prefix: Spelling.number }];
}

function stretchesOfNumbers(column: Column, { gt, gte, lt, lte }: ColumnCondition["operators"]): Stretch[] {
  const [lowest, highest] = [gte ?? gt, lte ?? lt].map((bound) => encodeOperand(column, bound));
  const isNatural = (bound: Raw): bound is string => bound !== null && /^\d+$/.test(bound);
  const naturals = {
    prefix: Spelling.number,
    first: isNatural(lowest) ? spellNumber(lowest) : undefined,
    last: isNatural(highest) ? spellNumber(highest) : undefined,
  };
  return isNatural(lowest) ? [naturals] : [naturals, { prefix: spellText("-") }];
}
