/** timestamptz, tstzrange and tstzmultirange, and the array type of each. */
const TIMESTAMPTZ_TYPES = new Set([1184, 1185, 3910, 3911, 4534, 6153]);

const TIMESTAMPTZ = /(\d{4,})-(\d\d)-(\d\d) (\d\d:\d\d:\d\d)(\.\d+)?([+-])(\d\d(?::\d\d){0,2})( BC)?/g;

export function holdsTimestamptz(typeId: number): boolean {
  return TIMESTAMPTZ_TYPES.has(typeId);
}

/**
 * Rewrites every timestamp in PostgreSQL's text as it would read with the time zone UTC. The session's own
 * zone is left alone, because users' defaults and triggers depend on it.
 */
export function inUtc(text: string): string {
  if (text.endsWith("+00")) return text;
  return text.replace(
    TIMESTAMPTZ,
    (_, year: string, month: string, day: string, time: string, fraction = "", sign, offset: string, era) => {
      // The calendar repeats every 400 years, which brings PostgreSQL's range within that of a Date.
      const astronomicalYear = era ? 1 - Number(year) : Number(year);
      const shift = Math.floor(astronomicalYear / 400) * 400 - 2000;
      const seconds = secondsOf(time) - (sign === "-" ? -1 : 1) * secondsOf(offset);
      const utc = new Date(Date.UTC(astronomicalYear - shift, Number(month) - 1, Number(day), 0, 0, seconds));

      const utcYear = utc.getUTCFullYear() + shift;
      const digits = String(utcYear > 0 ? utcYear : 1 - utcYear).padStart(4, "0");
      const rest = utc.toISOString().slice(4, 19).replace("T", " ");
      return `${digits}${rest}${fraction as string}+00${utcYear > 0 ? "" : " BC"}`;
    },
  );
}

function secondsOf(clock: string): number {
  return clock.split(":").reduce((sum, part, n) => sum + Number(part) * 60 ** (2 - n), 0);
}
