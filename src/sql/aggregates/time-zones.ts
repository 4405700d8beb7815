import { RelataError } from "../../errors/errors";

const OFFSET = /^([+-])(0\d|1[0-5])(?::?([0-5]\d))?$/;

/**
 * A client's time zone as PostgreSQL must be told it. It would take any text, but reads `+02:00` as two hours
 * west, and `CET` as a zone with no summer time.
 */
export function timeZoneOf(name: string): string {
  if (/^(UTC|GMT|Z)$/i.test(name)) return "UTC";
  const offset = OFFSET.exec(name);
  if (offset) return `UTC${offset[1] === "+" ? "-" : "+"}${offset[2]}:${offset.at(3) ?? "00"}`;
  if (name.includes("/") && isKnown(name)) return name;
  throw new RelataError(
    "BAD_USER_INPUT",
    'The argument "timeZone" must be "UTC", a name such as "Europe/Oslo", or an offset such as "+02:00".',
  );
}

function isKnown(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
    return true;
  } catch {
    return false;
  }
}
