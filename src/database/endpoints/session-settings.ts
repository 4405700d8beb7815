import type { Probe } from "./probe";

/** What the server relies on: how to test that a session has it, and how to get it otherwise. */
const SETTINGS = [
  { holds: "current_setting('DateStyle') LIKE 'ISO%'", set: "DateStyle = ISO" },
  { holds: "current_setting('IntervalStyle') = 'postgres'", set: "IntervalStyle = postgres" },
  { holds: "current_setting('bytea_output') = 'hex'", set: "bytea_output = hex" },
  { holds: "current_setting('extra_float_digits')::int > 0", set: "extra_float_digits = 1" },
  { holds: "current_setting('standard_conforming_strings')::bool", set: "standard_conforming_strings = on" },
  // Paged joins are often estimated high, and then compiling one takes far longer than running it.
  { holds: "NOT current_setting('jit')::bool", set: "jit = off" },
];

/** Lets a frozen server's transaction outlive its time limit by this much before PostgreSQL ends it. */
const IDLE_MARGIN_MS = 1_000;

/** The settings that this server's sessions lack. Usually there are few, and so they cost little. */
export async function missingSettings(probe: Probe): Promise<string[]> {
  const row = await probe.ask(`SELECT ${SETTINGS.map(({ holds }) => `(${holds})::text`).join(", ")}`);
  return SETTINGS.filter((_, n) => row[n] !== "true").map(({ set }) => set);
}

/** Everything is LOCAL: behind a pooler the session belongs to somebody else after the transaction. */
export function beginScript(
  characteristics: string,
  settings: readonly string[],
  timeoutMs: number | undefined,
): string {
  // This process keeps the time itself. These two free its locks if it has died or frozen.
  const timeouts =
    timeoutMs === undefined
      ? []
      : [
          `statement_timeout = ${timeoutMs}`,
          `idle_in_transaction_session_timeout = ${timeoutMs + IDLE_MARGIN_MS}`,
        ];
  return [`BEGIN ISOLATION LEVEL ${characteristics}`, ...timeouts, ...settings].join("; SET LOCAL ");
}
