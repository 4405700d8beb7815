import { isDate } from "node:util/types";
import { BadValue } from "./bad-value";
import { dayExists, toCivil, toInstant } from "./calendar";
import { trimTrailing } from "./trim";

type TemporalKind = "Date" | "DateTime" | "LocalDateTime";

interface Moment {
  readonly instant: bigint;
  /** The kind that has exactly the parts that were written. */
  readonly kind: TemporalKind;
}

/** ISO 8601 and PostgreSQL's ISO style alike. */
const MOMENT = new RegExp(
  String.raw`^(?<year>[+-]?\d{4,7})-(?<month>\d\d)-(?<day>\d\d)` +
    String.raw`(?:[T ](?<time>(?:[01]\d|2[0-3]):[0-5]\d(?::(?:[0-5]\d|60))?)(?<fraction>(?<=:\d\d:\d\d)\.\d+)?` +
    String.raw`(?<offset>Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d){0,2})?)?(?<era> BC)?$`,
  "i",
);

const FORMS: Readonly<Record<TemporalKind, string>> = {
  Date: 'a date that exists, written like "2024-02-29"',
  DateTime: 'a date and time that exist, with an offset, written like "2024-02-29T13:30:00Z"',
  LocalDateTime: 'a date and time that exist, with no offset, written like "2024-02-29T13:30:00"',
};

const FIRST = toInstant({ year: -4713, month: 11, day: 24, micros: 0 });
const END_OF_DATES = toInstant({ year: 5_874_898, month: 1, day: 1, micros: 0 });
const END_OF_TIMESTAMPS = toInstant({ year: 294_277, month: 1, day: 1, micros: 0 });

/** ISO 8601, in UTC. Years outside 0 to 9999 have a sign and at least six digits, as in JavaScript. */
export function decodeTemporal(kind: TemporalKind, raw: string): string {
  if (raw[4] === "-" && !raw.endsWith("C")) {
    if (kind !== "DateTime") return raw.replace(" ", "T");
    if (raw.endsWith("+00")) return `${raw.slice(0, 10)}T${raw.slice(11, -3)}Z`;
  }
  const moment = parse(raw);
  if (!moment) return raw;
  const { year, month, day, micros } = toCivil(moment.instant);
  const yearText = year >= 0 && year <= 9999 ? pad(year, 4) : (year < 0 ? "-" : "+") + pad(Math.abs(year), 6);
  const date = `${yearText}-${pad(month, 2)}-${pad(day, 2)}`;
  return kind === "Date" ? date : `${date}T${timeOfDay(micros)}${kind === "DateTime" ? "Z" : ""}`;
}

/** PostgreSQL's text, in UTC, with the seconds rounded to `precision` digits. A `Date` is read in UTC. */
export function encodeTemporal(kind: TemporalKind, value: unknown, precision = 6): string {
  if (value === "infinity" || value === Infinity) return "infinity";
  if (value === "-infinity" || value === -Infinity) return "-infinity";
  const text: unknown = isDate(value) ? value.toJSON() : value;
  const moment = typeof text === "string" ? parse(text) : undefined;
  if (!moment || (moment.kind !== kind && !isDate(value))) throw new BadValue(`must be ${FORMS[kind]}`);

  const instant = kind === "Date" ? moment.instant : round(moment.instant, 10n ** BigInt(6 - precision));
  if (instant < FIRST || instant >= (kind === "Date" ? END_OF_DATES : END_OF_TIMESTAMPS)) {
    throw new BadValue("is outside the years that PostgreSQL can store");
  }
  const { year, month, day, micros } = toCivil(instant);
  const date = `${pad(year > 0 ? year : 1 - year, 4)}-${pad(month, 2)}-${pad(day, 2)}`;
  const time = kind === "Date" ? "" : ` ${timeOfDay(micros)}${kind === "DateTime" ? "+00" : ""}`;
  return `${date}${time}${year > 0 ? "" : " BC"}`;
}

/** The value's place on the time line. */
export function instantOf(raw: string): bigint | number {
  return parse(raw)?.instant ?? (raw === "-infinity" ? -Infinity : Infinity);
}

function parse(text: string): Moment | undefined {
  const parts: Partial<Record<string, string>> | undefined = MOMENT.exec(text)?.groups;
  if (!parts) return undefined;
  const { time, fraction, offset, era } = parts;
  const [written, month, day] = [Number(parts.year), Number(parts.month), Number(parts.day)];
  const year = era ? 1 - written : written;
  if (!dayExists(year, month, day) || (era && written < 1)) return undefined;
  const seconds = secondsOf(time) - (offset?.startsWith("-") ? -1 : 1) * secondsOf(offset);
  const micros = seconds * 1e6 + Math.round(Number(fraction ?? 0) * 1e6);
  return {
    instant: toInstant({ year, month, day, micros }),
    kind: offset ? "DateTime" : time ? "LocalDateTime" : "Date",
  };
}

function secondsOf(clock: string | undefined): number {
  const [hours = 0, minutes = 0, seconds = 0] = clock?.match(/\d\d/g)?.map(Number) ?? [];
  return hours * 3600 + minutes * 60 + seconds;
}

function round(instant: bigint, unit: bigint): bigint {
  return instant < 0n ? -round(-instant, unit) : ((instant + unit / 2n) / unit) * unit;
}

function timeOfDay(micros: number): string {
  const clock = new Date(Math.floor(micros / 1000)).toISOString().slice(11, 19);
  const fraction = trimTrailing(pad(micros % 1e6, 6), "0");
  return fraction === "" ? clock : `${clock}.${fraction}`;
}

function pad(number: number, width: number): string {
  return String(number).padStart(width, "0");
}
