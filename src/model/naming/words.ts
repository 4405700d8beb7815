import pluralize from "pluralize";
import unidecode from "unidecode";

/** The lower-case ASCII words of an identifier in any style: `unit_price`, `UnitPrice`, `Größe in cm`. */
export function wordsOf(identifier: string): string[] {
  return toAscii(identifier)
    .replace(/([a-z\d])([A-Z])/g, "$1 $2")
    .replace(/([A-Z])(?![A-Z]s\b)([A-Z][a-z])/g, "$1 $2")
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter((word) => word !== "");
}

export function toAscii(text: string): string {
  return unidecode(text.normalize("NFC"));
}

export function pascalCase(words: readonly string[]): string {
  return upperFirst(camelCase(words));
}

export function camelCase([first = "", ...rest]: readonly string[]): string {
  const name = first + rest.map(upperFirst).join("") || "unnamed";
  return /^\d/.test(name) ? `_${name}` : name;
}

export function upperFirst(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export function singularOf(words: readonly string[]): string[] {
  return withLast(words, (word) => [pluralize.singular(word) || word]);
}

/** Never the same as the singular: `staff` gives `staff list`. */
export function pluralOf(words: readonly string[]): string[] {
  return withLast(words, (word) => {
    const plural = pluralize.plural(word);
    return plural === word ? [word, "list"] : [plural];
  });
}

export function isValidName(name: string): boolean {
  return /^(?!__)[A-Za-z_]\w*$/.test(name);
}

function withLast(words: readonly string[], inflect: (word: string) => string[]): string[] {
  return words.length === 0 ? [] : [...words.slice(0, -1), ...inflect(words[words.length - 1])];
}
