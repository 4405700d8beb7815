/*
 * Values travel as text, whose form depends on settings that an operator may change at any time, for the server,
 * the database or the role. So every transaction sets them itself. It also sets time-outs, but must not lengthen
 * one that the operator has made shorter. Everything is LOCAL: behind a pooler the session belongs to somebody
 * else after the transaction.
 */
import type { RawRow } from "../connection";
import type { PipelinedClient } from "../wire/pipelined-client";

export interface BeginScript {
  readonly text: string;
  /** Wants the rows of the script's last statement. */
  readonly onRows?: (rows: readonly RawRow[]) => void;
}

const FIXED_SETTINGS = [
  "DateStyle = ISO",
  "IntervalStyle = postgres",
  "bytea_output = hex",
  "extra_float_digits = 1",
  "standard_conforming_strings = on",
  "array_nulls = on",
  // Paged joins are often estimated high, and then compiling one takes far longer than running it.
  "jit = off",
]
  .map((setting) => `SET LOCAL ${setting}`)
  .join("; ");

/** This process keeps the time itself. These two free its locks if it has died or frozen. */
const TIMEOUTS = [
  { name: "statement_timeout", marginMs: 0 },
  { name: "idle_in_transaction_session_timeout", marginMs: 1_000 },
];

/** Reading a session's time-outs costs as much as a small query, so a busy connection does it this often. */
const REREAD_AFTER_MS = 1_000;

/** Each session's own values of `TIMEOUTS`, in milliseconds, where 0 is none. */
const sessionTimeouts = new WeakMap<
  PipelinedClient,
  { readonly values: number[]; readonly readAt: number }
>();

export function beginScript(
  client: PipelinedClient,
  characteristics: string,
  timeoutMs: number | undefined,
  setUp?: string,
): BeginScript {
  const begin = `BEGIN ISOLATION LEVEL ${characteristics}; ${FIXED_SETTINGS}${setUp ? `; ${setUp}` : ""}`;
  if (timeoutMs === undefined) return { text: begin };

  const known = sessionTimeouts.get(client);
  if (known && performance.now() - known.readAt < REREAD_AFTER_MS) {
    return { text: `${begin}; ${setTimeouts(timeoutMs, known.values)}` };
  }
  return {
    text: `${begin}; ${readAndSetTimeouts(timeoutMs)}`,
    onRows([row]) {
      const values = row.slice(0, TIMEOUTS.length).map(Number);
      sessionTimeouts.set(client, { values, readAt: performance.now() });
    },
  };
}

function setTimeouts(timeoutMs: number, sessionValues: readonly number[]): string {
  return TIMEOUTS.map(({ name, marginMs }, n) => {
    const shorter = Math.min(timeoutMs + marginMs, sessionValues[n] || Infinity);
    return `SET LOCAL ${name} = ${shorter}`;
  }).join("; ");
}

/** Does the same as `setTimeouts` in SQL, and selects the session's own values first. */
function readAndSetTimeouts(timeoutMs: number): string {
  const reads = TIMEOUTS.map(
    ({ name }) => `(extract(epoch FROM current_setting('${name}')::interval) * 1000)::int AS ${name}`,
  );
  const sets = TIMEOUTS.map(
    ({ name, marginMs }) =>
      `set_config('${name}', least(nullif(${name}, 0), ${timeoutMs + marginMs})::text, true)`,
  );
  return `SELECT *, ${sets.join(", ")} FROM (SELECT ${reads.join(", ")} OFFSET 0) own`;
}
