/*
 * What things take on the heap, in bytes. V8 cannot be asked about one request, so these are estimates, which
 * err on the heavy side. Length alone would not do: `[{},{},{}]` takes twenty times its text once it is parsed,
 * one emoji doubles a string, and a control character is six characters in JSON.
 */

/** Each with all that is kept for it while an operation runs. */
export const WEIGHTS = {
  request: 16_384,
  /** Of a document, with its node in the tree. */
  token: 80,
  /** A row from the database, less its values. */
  row: 200,
  /** A row or a link that an operation edits. */
  item: 1_400,
  /** An object of a response. */
  object: 300,
  /** A field of such an object. */
  field: 24,
  /** A field that waits for its value, with the promises of the objects around it. */
  load: 2_800,
  introspectedValue: 100,
} as const;

const VALUE = 24;
const CONTAINER = 64;
/** A list that was built item by item has room for half as many again, and is copied as it grows. */
const SPARE_SLOT = 8;
/** A number that a double would round passes through marked strings, on its way in and out. */
const LONG_NUMBER = 400;
/** Below this length a string is not worth looking into. */
const SHORT = 16;
/** A resolver may return a value with a cycle, which is for its scalar to refuse. */
const MAX_DEPTH = 1_000;

const BEYOND_LATIN_1 = /[^\0-\xff]/;
const ESCAPED = /["\\\0-\x1f]/; // eslint-disable-line no-control-regex -- these are what JSON escapes

const [QUOTE, BACKSLASH, COMMA, COLON, BRACE, BRACKET, ZERO, NINE, POINT, SMALL_E, LARGE_E] =
  Buffer.from('"\\,:{[09.eE');
const [NEWLINE, SPACE] = Buffer.from("\n ");

export function stringWeight(text: string): number {
  return VALUE + text.length * (text.length < SHORT || isWide(text) ? 2 : 1);
}

/** A row's values, and what those that look like JSON or arrays become when they are decoded. */
export function rowWeight(row: readonly (string | null)[]): number {
  let weight: number = WEIGHTS.row;
  for (const text of row) {
    if (text === null) {
      weight += VALUE;
      continue;
    }
    const first = text.charCodeAt(0);
    weight += stringWeight(text) + (first === BRACE || first === BRACKET ? parsedWeight(text) : 0);
  }
  return weight;
}

/** What a JSON text becomes when it is parsed. */
export function parsedWeight(json: string): number {
  let weight = stringWeight(json);
  let digits = 0;
  for (let at = 0; at < json.length; at++) {
    const code = json.charCodeAt(at);
    if ((code >= ZERO && code <= NINE) || code === POINT) {
      digits++;
      if (digits === 16) weight += LONG_NUMBER;
      continue;
    }
    if (code === QUOTE) at = closingQuote(json, at);
    else if (code === COMMA || code === COLON) weight += VALUE;
    else if (code === BRACE || code === BRACKET) weight += CONTAINER;
    else if (digits > 0 && (code === SMALL_E || code === LARGE_E)) weight += LONG_NUMBER;
    digits = 0;
  }
  return weight;
}

/** Where the string that opens at `opening` ends, or else the text does. */
export function closingQuote(json: string, opening: number): number {
  let at = json.indexOf('"', opening + 1);
  while (at >= 0 && isEscapedAt(json, at)) at = json.indexOf('"', at + 1);
  return at < 0 ? json.length : at;
}

function isEscapedAt(json: string, at: number): boolean {
  let backslashes = 0;
  while (json.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++;
  return backslashes % 2 === 1;
}

/** Plain data. An instance of a class counts without its contents, which may lead anywhere. */
export function valueWeight(root: unknown): number {
  let isEndless = false;
  function weigh(value: unknown, depth: number): number {
    if (typeof value === "string") return stringWeight(value);
    if (typeof value !== "object" || value === null) return VALUE / 3;
    let weight = CONTAINER;
    isEndless ||= depth > MAX_DEPTH;
    if (isEndless) return weight;
    if (Array.isArray(value)) for (const item of value) weight += SPARE_SLOT + weigh(item, depth + 1);
    else if (isPlain(value)) for (const key in value) weight += VALUE + weigh(value[key], depth + 1);
    return weight;
  }
  return weigh(root, 0);
}

function isPlain(value: object): value is Record<string, unknown> {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** What a string takes once it is written into JSON, or into the text of an array. */
function escapedLength(text: string): number {
  if (!ESCAPED.test(text)) return text.length;
  let length = text.length;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE || code === BACKSLASH || code === NEWLINE) length += 1;
    else if (code < SPACE) length += 5;
  }
  return length;
}

/** Strings that are escaped and joined into one text. It is built in pieces and then copied, so it counts twice. */
export function joinedWeight(values: Iterable<unknown>): number {
  let weight = 0;
  for (const value of values) {
    if (Array.isArray(value)) weight += joinedWeight(value);
    else if (typeof value !== "string") weight += VALUE;
    else if (value.length < SHORT) weight += 2 * (value.length + 3);
    else weight += 2 * escapedLength(value) * (isWide(value) ? 2 : 1);
  }
  return weight;
}

/** The text of `data` as JSON, with its escapes. One wide character anywhere doubles all of it. */
export function textWeight(data: unknown): number {
  let width = 1;
  function lengthOf(value: unknown): number {
    if (typeof value === "string") {
      if (width === 1 && isWide(value)) width = 2;
      return escapedLength(value) + 3;
    }
    if (typeof value !== "object" || value === null) return String(value).length + 1;
    let length = Array.isArray(value) || isPlain(value) ? 3 : LONG_NUMBER / 2;
    if (Array.isArray(value)) for (const item of value) length += lengthOf(item);
    else for (const key in value) length += lengthOf(key) + lengthOf((value as Record<string, unknown>)[key]);
    return length;
  }
  return lengthOf(data) * width;
}

/** Whether V8 keeps two bytes for each character. For a string that it keeps in one, the test is immediate. */
function isWide(text: string): boolean {
  return BEYOND_LATIN_1.test(text);
}
