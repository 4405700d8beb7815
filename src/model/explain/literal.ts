/** A rule's value on one line, as it would be written in a configuration. A function shows as its name. */
export function literal(value: unknown): string {
  if (typeof value === "function") return value.name;
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  // These two end a line of JavaScript, and so a comment, although JSON lets them stand.
  if (typeof value !== "object" || value === null) {
    return JSON.stringify(value).replaceAll("\u2028", "\\u2028").replaceAll("\u2029", "\\u2029");
  }
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return `{ ${entries.map(([key, inner]) => `${propertyName(key)}: ${literal(inner)}`).join(", ")} }`;
}

export function propertyName(key: string): string {
  return /^[A-Za-z_]\w*$/.test(key) ? key : literal(key);
}
