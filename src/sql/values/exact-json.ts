import { randomUUID } from "node:crypto";
import { sameNumber } from "./decimal";

// Node 20 can neither read nor write a number's own digits, so they pass through JSON as marked strings.
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([^"]+)"`, "g");
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i;
/** A double holds any number with up to 15 digits and an exponent of two. */
const MAYBE_LONG = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;

/** Present while `stringifyJson` runs. */
let writing: { marks: number } | undefined;

/** A JSON number that a double would round. */
export class ExactNumber {
  constructor(readonly text: string) {
    if (!JSON_NUMBER.test(text)) throw new SyntaxError("An exact number must be written as in JSON.");
  }

  valueOf(): number {
    return Number(this.text);
  }

  toString(): string {
    return this.text;
  }

  /** Any other writer than `stringifyJson` gets a string, which at least keeps the digits. */
  toJSON(): string {
    if (!writing) return this.text;
    writing.marks++;
    return MARK + this.text;
  }
}

export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!MAYBE_LONG.test(text)) return value;
  const marked = markLongNumbers(text);
  return marked.length === text.length ? value : JSON.parse(marked, revive);
}

export function stringifyJson(value: unknown): string {
  const outer = writing;
  const current = (writing = { marks: 0 });
  try {
    const text = JSON.stringify(value);
    return current.marks > 0 ? text.replace(MARKED, "$1") : text;
  } finally {
    writing = outer;
  }
}

/** A plain number wherever that loses nothing. */
export function parseNumber(text: string): number | ExactNumber {
  const number = Number(text);
  return !MAYBE_LONG.test(text) || sameNumber(text, String(number)) ? number : new ExactNumber(text);
}

function markLongNumbers(json: string): string {
  const tokens = /"|-?\d[\d.eE+-]*/g;
  let marked = "";
  let copied = 0;
  for (let token = tokens.exec(json); token; token = tokens.exec(json)) {
    if (token[0] === '"') {
      tokens.lastIndex = endOfString(json, tokens.lastIndex);
    } else if (parseNumber(token[0]) instanceof ExactNumber) {
      marked += `${json.slice(copied, token.index)}"${MARK}${token[0]}"`;
      copied = tokens.lastIndex;
    }
  }
  return marked + json.slice(copied);
}

/** A loop, because a regular expression runs out of stack on a long string of escapes. */
function endOfString(json: string, start: number): number {
  let at = start;
  while (json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at + 1;
}

function revive(_key: string, value: unknown): unknown {
  return typeof value === "string" && value.startsWith(MARK)
    ? new ExactNumber(value.slice(MARK.length))
    : value;
}

/** For another package's `JSON.stringify`, whose text then goes through `unmarkNumbers` to get their digits back. */
export function parseWithMarks(text: string): unknown {
  return JSON.parse(MAYBE_LONG.test(text) ? markLongNumbers(text) : text);
}

export function unmarkNumbers(json: string): string {
  return json.replace(MARKED, "$1");
}
