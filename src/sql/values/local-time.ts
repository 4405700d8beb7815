import type { ColumnType } from "../../model/column-facts";

// The pg driver, and so TypeORM, takes a `timestamp` to be in the time zone of the process. These convert between
// such a `Date` and one that shows the same day and time in UTC, which is how the rest of this folder works.

/** The `utc` rule makes a column a DateTime, whatever the option says. */
export function isLocalTime(type: ColumnType): boolean {
  return (type.kind === "Date" || type.kind === "LocalDateTime") && type.localTime === true;
}

export function localToUtc(date: Date): Date {
  const utc = new Date(0);
  utc.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  utc.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds());
  return utc;
}

export function utcToLocal(date: Date): Date {
  const local = new Date(2000, 0, 1, 12);
  local.setFullYear(date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate());
  local.setHours(date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds(), date.getUTCMilliseconds());
  return local;
}
