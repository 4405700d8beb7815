import { prepareValue } from "pg/lib/utils";

/** Most arrays hold keys. Numerals need none of the escaping that pg gives every element. */
export function toParameter(value: unknown): string | Buffer | null {
  return Array.isArray(value) && value.every(needsNoEscaping) ? `{${value.join()}}` : prepareValue(value);
}

function needsNoEscaping(value: unknown): boolean {
  return typeof value === "string" && /^[\d.-]+$/.test(value);
}
