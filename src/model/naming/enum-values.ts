import type { EnumType } from "../column";
import { Namespace } from "./namespace";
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
  const namespace = new Namespace(["true", "false", "null"]);
  const verbatim = new Set(labels.filter((label) => !namespace.obstacle(label)));
  for (const label of verbatim) namespace.take(label, [label]);
  return labels.map((label) => {
    if (verbatim.has(label)) return { name: label, label };
    const spelled = spell(label);
    return { name: namespace.take(label, [spelled, `${spelled}_`]), label };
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
