/** A day and a time of day in the Gregorian calendar. Year 0 is 1 BC. */
interface Civil {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  /** Since midnight. */
  readonly micros: number;
}

// PostgreSQL's years go far beyond those of `Date`. The calendar repeats every 400 years, so `Date`
// only has to work inside one cycle.
const CYCLE_YEARS = 400;
const CYCLE_MICROS = 146_097n * 86_400_000_000n;
const BASE_YEAR = 2000;
const BASE_MILLIS = Date.UTC(BASE_YEAR, 0, 1);
const DAY_MICROS = 86_400_000_000n;

/** Microseconds since 2000, which is how PostgreSQL counts. */
export function toInstant({ year, month, day, micros }: Civil): bigint {
  const cycles = Math.floor((year - BASE_YEAR) / CYCLE_YEARS);
  const millis = Date.UTC(year - cycles * CYCLE_YEARS, month - 1, day) - BASE_MILLIS;
  return BigInt(cycles) * CYCLE_MICROS + BigInt(millis) * 1000n + BigInt(micros);
}

export function toCivil(instant: bigint): Civil {
  const inCycle = ((instant % CYCLE_MICROS) + CYCLE_MICROS) % CYCLE_MICROS;
  const date = new Date(BASE_MILLIS + Number(inCycle / 1000n));
  return {
    year: date.getUTCFullYear() + Number((instant - inCycle) / CYCLE_MICROS) * CYCLE_YEARS,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    micros: Number(inCycle % DAY_MICROS),
  };
}

export function dayExists(year: number, month: number, day: number): boolean {
  return new Date(Date.UTC(BASE_YEAR + (year % CYCLE_YEARS), month - 1, day)).getUTCMonth() === month - 1;
}
