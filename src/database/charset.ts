/*
 * A database in LATIN1, say, refuses any text with a character outside it. For a user's data that is the right
 * answer. But what the server stores on its own account, such as the name of the caller, must not fail a write.
 * There such a character is stored as an escape: "Łukasz" as "\u{141}ukasz".
 */
/** Makes text storable. In a database that holds all of Unicode, it changes nothing. */
export interface Charset {
  escape(text: string): string;
  unescape(stored: string): string;
  /** With JSON's own escapes, so the result needs no `unescape`. */
  escapeJson(json: string): string;
}

const unchanged = (text: string): string => text;
export const UNICODE: Charset = { escape: unchanged, unescape: unchanged, escapeJson: unchanged };

const NOT_ASCII = /\P{ASCII}/gu;
const ESCAPE = /\\u\{(10[\da-f]{4}|[\da-f]{1,5})\}/g;

/** ASCII, and the characters given. */
export function limitedCharset(characters: string): Charset {
  const held = new Set(characters);
  const replaceOthers = (text: string, escape: (character: string) => string): string =>
    text.replace(NOT_ASCII, (character) => (held.has(character) ? character : escape(character)));
  return {
    escape(text) {
      // Text that only looks like an escape must come back as it is, so its backslash is escaped.
      const unambiguous = text.replace(ESCAPE, (lookalike) => escapeOf("\\") + lookalike.slice(1));
      return replaceOthers(unambiguous, escapeOf);
    },
    unescape: (stored) => stored.replace(ESCAPE, (_, hex: string) => String.fromCodePoint(parseInt(hex, 16))),
    escapeJson: (json) => replaceOthers(json, jsonEscapeOf),
  };
}

function escapeOf(character: string): string {
  return `\\u{${character.codePointAt(0)!.toString(16)}}`;
}

function jsonEscapeOf(character: string): string {
  const units = character.split("");
  return units.map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`).join("");
}
