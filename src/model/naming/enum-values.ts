import type { EnumType } from "../column";
import { Scope } from "./scope";
import { toAscii } from "./words";

const SIGNS = new Map([
  ["+", "PLUS"],
  ["<", "LT"],
  [">", "GT"],
  ["=", "EQ"],
  ["!", "NOT"],
  ["*", "STAR"],
  ["#", "HASH"],
  ["%", "PERCENT"],
  ["&", "AND"],
]);

/** A label that is a valid name is its own name, whatever other labels there are. */
export function enumValues(labels: readonly string[]): EnumType["values"] {
  const scope = new Scope(["true", "false", "null"]);
  const verbatim = new Set(labels.filter((label) => !scope.obstacle(label)));
  for (const label of verbatim) scope.claim(label, [label]);
  return labels.map((label) => {
    if (verbatim.has(label)) return { name: label, label };
    const spelled = spell(label);
    return { name: scope.claim(label, [spelled, `${spelled}_`]), label };
  });
}

function spell(label: string): string {
  const name = toAscii(label)
    .replace(/^-|-$/g, " MINUS ")
    .replace(/\W/g, (sign) => ` ${SIGNS.get(sign) ?? ""} `)
    .split(/[ _]+/)
    .filter((part) => part !== "")
    .join("_");
  if (name === "") return "EMPTY";
  return /^\d/.test(name) ? `_${name}` : name;
}
