import { BadValue } from "./bad-value";
import { trimTrailing } from "./trim";

/** `digits` × 10^-`scale`. The digits have no leading zero, so zero has none at all. */
interface Decimal {
  readonly negative: boolean;
  readonly digits: string;
  readonly scale: number;
}

interface DecimalSize {
  readonly precision?: number;
  readonly scale?: number;
}

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const MAX_WHOLE_DIGITS = 131_072;
const MAX_SCALE = 16_383;
/** Past this a number keeps its exponent, or a few bytes of input could become kilobytes of zeros. */
const MAX_ADDED_ZEROS = 40;
/** As PostgreSQL sorts them, around the finite numbers at 0. */
const SPECIAL_RANKS = new Map([
  ["-Infinity", -1],
  ["Infinity", 1],
  ["NaN", 2],
]);

export function isNumeral(text: string): boolean {
  return DECIMAL.test(text) || SPECIAL_RANKS.has(text);
}

/** The text that PostgreSQL shows for `text` in a `numeric` column of this size. */
export function encodeDecimal(text: string, { precision, scale = 0 }: DecimalSize): string {
  if (text === "NaN" || (precision === undefined && SPECIAL_RANKS.has(text))) return text;
  const given = parse(text);
  if (!given) throw new BadValue('must be a decimal number, such as "12.50"');
  const wholeDigits = given.digits.length - given.scale;
  if (wholeDigits > MAX_WHOLE_DIGITS || given.scale > MAX_SCALE) {
    throw new BadValue("has too many digits for a decimal number");
  }
  if (precision === undefined) {
    return Math.abs(given.scale) > text.length + MAX_ADDED_ZEROS ? text : format(given);
  }
  const rounded = round(given, scale);
  if (rounded.digits.length > precision) {
    throw new BadValue(`is out of range: its size must stay below 10^${precision - scale}`);
  }
  return format(rounded);
}

/** One text for all the ways to write a number. */
export function normalNumber(text: string): string {
  const decimal = parse(text);
  if (!decimal) return text;
  const digits = trimTrailing(decimal.digits, "0");
  if (digits === "") return "0";
  return `${decimal.negative ? "-" : ""}${digits}e${decimal.digits.length - digits.length - decimal.scale}`;
}

export function sameNumber(a: string, b: string): boolean {
  return normalNumber(a) === normalNumber(b);
}

export function compareNumbers(a: string, b: string): number {
  const [left, right] = [parse(a), parse(b)];
  if (!left || !right) return (SPECIAL_RANKS.get(a) ?? 0) - (SPECIAL_RANKS.get(b) ?? 0);
  const scale = Math.max(left.scale, right.scale);
  return Math.sign(Number(unitsOf(left, scale) - unitsOf(right, scale)));
}

/** Exact. `NaN` and the infinities add up as they do in PostgreSQL. */
export function addNumbers(a: string, b: string): string {
  const [left, right] = [parse(a), parse(b)];
  if (!left || !right) return String((left ? 0 : Number(a)) + (right ? 0 : Number(b)));
  const scale = Math.max(left.scale, right.scale, 0);
  const units = unitsOf(left, scale) + unitsOf(right, scale);
  return format({ negative: units < 0n, digits: String(units).replace(/^-?0*/, ""), scale });
}

function parse(text: string): Decimal | undefined {
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  return {
    negative: sign === "-",
    digits: (whole + fraction).replace(/^0+/, ""),
    scale: fraction.length - Number(exponent),
  };
}

/** Half away from zero, as PostgreSQL rounds. */
function round({ negative, digits, scale: given }: Decimal, scale: number): Decimal {
  const length = digits.length + scale - given;
  if (digits === "" || length < 0) return { negative, digits: "", scale };
  const kept = digits.slice(0, length).padEnd(length, "0");
  return { negative, digits: digits.charAt(length) >= "5" ? String(BigInt(kept) + 1n) : kept, scale };
}

function format({ negative, digits, scale }: Decimal): string {
  const sign = negative && digits !== "" ? "-" : "";
  if (scale <= 0) return digits === "" ? "0" : sign + digits + "0".repeat(-scale);
  const padded = digits.padStart(scale + 1, "0");
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

function unitsOf(decimal: Decimal, scale: number): bigint {
  const units = BigInt(decimal.digits + "0".repeat(scale - decimal.scale));
  return decimal.negative ? -units : units;
}
