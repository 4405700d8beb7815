/*
 * To libpq, `sslmode=require` means encrypted but unchecked, and `prefer` lets whoever sits on the network turn
 * TLS off. Here every mode but `disable` and `no-verify` demands TLS and checks the certificate and its name,
 * unless the URL asks for libpq's meanings with `uselibpqcompat=true`.
 */
import { UrlError, type UrlParameters } from "./parse-url";

const UNCHECKED_MODES = new Set(["disable", "no-verify"]);
const CHECKED_MODES = new Set(["allow", "prefer", "require", "verify-ca", "verify-full"]);
/** The values of `ssl` that pg understands. On any other it throws, in the middle of the handshake. */
const PG_SSL_VALUES = new Set(["true", "1", "0", "no-verify", ""]);

/** Rewrites the TLS parameters into those that pg takes without a warning. */
export function normaliseTls(parameters: UrlParameters): void {
  translateSsl(parameters);
  const mode = parameters.get("sslmode");
  const isUnchecked = mode !== undefined && UNCHECKED_MODES.has(mode);

  if (parameters.get("sslrootcert") === "system") {
    if (isUnchecked) {
      throw new UrlError(`has sslrootcert=system, which contradicts sslmode=${mode}. Keep one.`);
    }
    // Given no authority, Node.js trusts the public ones.
    parameters.delete("sslrootcert");
    parameters.set("sslmode", "verify-full");
  } else if (parameters.get("uselibpqcompat") === "true") {
    if (mode === "verify-ca" && !parameters.get("sslrootcert")) {
      throw new UrlError("has sslmode=verify-ca, and no authority to verify by. Add sslrootcert=FILE.");
    }
  } else if (mode && !isUnchecked) {
    parameters.set("sslmode", "verify-full");
  }
}

/** `ssl=false` is JDBC's, and `ssl=require` asyncpg's. Where both are given, `sslmode` decides. */
function translateSsl(parameters: UrlParameters): void {
  const ssl = parameters.get("ssl");
  if (ssl === undefined || PG_SSL_VALUES.has(ssl)) return;
  const value = ssl.toLowerCase();
  if (value === "false" || value === "disable") {
    parameters.set("ssl", "0");
  } else if (value === "true" || CHECKED_MODES.has(value) || parameters.get("sslmode")) {
    parameters.set("ssl", "true");
  } else {
    throw new UrlError(
      "has a value for ssl that is not known. Use sslmode=verify-full, no-verify or disable.",
    );
  }
}
