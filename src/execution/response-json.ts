import type { MemoryShare } from "../memory/budget";
import { textWeight } from "../memory/weights";
import { stringifyJson } from "../sql/values/exact-json";
import { limitExceeded, type Limits } from "./limits";

/*
 * A result holds a value once however often it shows it, and its text does not: one long string under a
 * thousand aliases would not fit in memory. So the text is measured before it is built.
 */

/** Up to this length, even the worst text that an estimate can stand for is harmless. */
const ROUGH_LENGTH = 256 * 1024;
/** The text is built in pieces, which are then copied into one. */
const COPIES = 2;

export function responseJson(data: unknown, { responseBytes }: Limits, memory: MemoryShare): string {
  const length = responseBytes - roomAfter(data, responseBytes);
  if (length > responseBytes) {
    throw limitExceeded(
      `The response would have more than ${responseBytes} bytes.`,
      "Ask for smaller pages or fewer fields",
      "responseBytes",
    );
  }
  memory.take(COPIES * (length <= ROUGH_LENGTH ? length : textWeight(data)));
  return stringifyJson(data ?? null);
}

function roomAfter(value: unknown, before: number): number {
  if (typeof value === "string") return before - value.length - 3;
  if (typeof value !== "object" || value === null) return before - 2;
  let room = before - 2;
  if (Array.isArray(value)) {
    for (let n = 0; n < value.length && room >= 0; n++) room = roomAfter(value[n], room);
    return room;
  }
  for (const key in value) {
    room = roomAfter((value as Record<string, unknown>)[key], room - key.length - 3);
    if (room < 0) break;
  }
  return room;
}
