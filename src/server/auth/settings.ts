import type { Claims } from "../../api/hooks";
import type { CallerSettings } from "../../database/transactions/caller-settings";
import { RelataError } from "../../errors/errors";
import type { Runtime } from "../../execution/runtime";
import { stringifyJson } from "../../sql/values/exact-json";

export type SettingsRule = (caller: { readonly claims: Claims }) => Settings | Promise<Settings>;
type Settings = Readonly<Record<string, unknown>>;

/** The server depends on these, to read values exactly, to isolate operations and to return to its own role. */
const RESERVED =
  /^(datestyle|intervalstyle|bytea_output|extra_float_digits|standard_conforming_strings|array_nulls|client_encoding|session_authorization|transaction_(isolation|read_only|deferrable))$/;

/** Asks `auth.settings` for a caller's settings, and gives them as PostgreSQL takes them. */
export function settingsSource(rule: SettingsRule | undefined): Runtime["settingsFor"] {
  return rule && (async (claims) => checkSettings(await rule({ claims })));
}

function checkSettings(given: unknown): CallerSettings {
  if (typeof given !== "object" || given === null || Symbol.iterator in given) {
    throw new TypeError('auth.settings must give a plain object, such as { "app.org": "7" }.');
  }
  const settings = new Map<string, string>();
  for (const [spelling, value] of Object.entries<unknown>(given as Settings)) {
    const name = spelling.toLowerCase();
    if (RESERVED.test(name)) {
      throw new TypeError(`auth.settings cannot set ${spelling}: the server depends on it.`);
    }
    const text = name === "role" ? checkRole(value) : textOf(name, value);
    if (text !== undefined) settings.set(name, text);
  }
  return settings;
}

/** To PostgreSQL, no role and "none" both mean the server's own. A missing claim must not give a caller that. */
function checkRole(role: unknown): string {
  if (typeof role === "string" && role !== "" && role !== "none") return role;
  throw new RelataError(
    "FORBIDDEN",
    "auth.settings gives no database role for this caller. Check the claims.",
  );
}

function textOf(name: string, value: unknown): string | undefined {
  // Once a connection has had one of the application's settings, it reads as empty there. So it does on all.
  if (value === undefined || value === null) return name.includes(".") ? "" : undefined;
  if (value instanceof Date) return value.toISOString();
  return typeof value === "string" || typeof value === "bigint" ? String(value) : stringifyJson(value);
}
