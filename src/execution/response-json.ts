import { stringifyJson } from "../sql/values/exact-json";
import { limitExceeded, type Limits } from "./limits";

/**
 * A result holds a value once however often it shows it, and its text does not: one long string under a
 * thousand aliases would not fit in memory. So the size is estimated before the text is built.
 */
export function responseJson(data: unknown, { responseBytes }: Limits): string {
  if (roomAfter(data, responseBytes) >= 0) return stringifyJson(data ?? null);
  throw limitExceeded(
    `The response would have more than ${responseBytes} bytes.`,
    "Ask for smaller pages or fewer fields",
    "responseBytes",
  );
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
