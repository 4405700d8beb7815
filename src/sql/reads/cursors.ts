import { createHash } from "node:crypto";
import type { Raw } from "../../model/column";

const SEAL_LENGTH = 8;

/**
 * A cursor holds a row's sort values. Its seal is a checksum over them and the order they belong to: it
 * catches a damaged or misplaced cursor. It is no secret, so the values are still only ever parameters.
 */
export function encodeCursor(order: string, values: readonly Raw[]): string {
  const body = Buffer.from(JSON.stringify(values)).toString("base64url");
  return sealOf(order, body) + body;
}

/** `undefined` unless it is a cursor of this order, which has `width` values. */
export function decodeCursor(order: string, width: number, cursor: string): Raw[] | undefined {
  const body = cursor.slice(SEAL_LENGTH);
  if (cursor.slice(0, SEAL_LENGTH) !== sealOf(order, body)) return undefined;
  try {
    const values: unknown = JSON.parse(Buffer.from(body, "base64url").toString());
    return Array.isArray(values) && values.length === width && values.every(isRaw) ? values : undefined;
  } catch {
    return undefined;
  }
}

function sealOf(order: string, body: string): string {
  return createHash("sha256").update(`${order}\n${body}`).digest("base64url").slice(0, SEAL_LENGTH);
}

function isRaw(value: unknown): value is Raw {
  return value === null || typeof value === "string";
}
