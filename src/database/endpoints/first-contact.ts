import type { DatabaseError } from "pg";
import { ConfigurationError } from "../../errors/errors";
import type { DatabaseUrl } from "../url/read-url";
import type { Probe } from "./probe";

const OLDEST_MAJOR = 15;
const PATIENCE_MS = 10_000;
const NOT_AUTHORISED = "28000";
const INVALID_PASSWORD = "28P01";

const REASONS: Partial<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused",
  ENOENT: "there is no such socket",
  ENOTFOUND: "there is no such host",
  EAI_AGAIN: "the host's name could not be looked up",
};

const PRIVATE_AUTHORITY =
  "Add sslrootcert=FILE to the URL, with the authority's certificate from your provider, or set sslmode=no-verify to encrypt without checking who answers.";

/** By the code that Node.js gives a certificate that it refuses. */
const CERTIFICATE_REMEDIES: Partial<Record<string, string>> = {
  DEPTH_ZERO_SELF_SIGNED_CERT: PRIVATE_AUTHORITY,
  SELF_SIGNED_CERT_IN_CHAIN: PRIVATE_AUTHORITY,
  UNABLE_TO_GET_ISSUER_CERT: PRIVATE_AUTHORITY,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: PRIVATE_AUTHORITY,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: PRIVATE_AUTHORITY,
  CERT_SIGNATURE_FAILURE: PRIVATE_AUTHORITY,
  CERT_HAS_EXPIRED:
    "Renew the server's certificate, or set sslmode=no-verify to encrypt without checking it.",
  ERR_TLS_CERT_ALTNAME_INVALID:
    "Connect by a name that the certificate has, or set uselibpqcompat=true&sslmode=verify-ca beside sslrootcert to check the authority alone.",
};

/** Turns whatever stands between the server and its database into one line for the user. */
export async function makeContact(probe: Probe): Promise<void> {
  const { address } = probe.url;
  const [version] = await probe.ask("SHOW server_version_num", PATIENCE_MS).catch((error: unknown) => {
    const remedy = remedyFor(error, probe.url) ?? "Check the database URL, and that the server is running.";
    throw new ConfigurationError(`Cannot connect to PostgreSQL at ${address}: ${reasonOf(error)}. ${remedy}`);
  });
  const major = Math.floor(Number(version) / 10_000);
  if (major < OLDEST_MAJOR) {
    throw new ConfigurationError(
      `The server at ${address} is PostgreSQL ${major}, and Relata needs ${OLDEST_MAJOR} or later.`,
    );
  }
}

/** What to change, for a failure to connect that shows the server to be there. */
export function remedyFor(error: unknown, { usesTls }: DatabaseUrl): string | undefined {
  const { code = "", message = "", routine } = Object(error) as Partial<DatabaseError>;
  if (message === "The server does not support SSL connections") {
    return "Relata never falls back to plain text. Turn TLS on there, or set sslmode=disable in the URL.";
  }
  if (/^ERR_OSSL_(EVP_)?BAD_DECRYPT|^ERR_OSSL_PEM/.test(code)) {
    return "sslcert and sslkey must be PEM files, and the key must not be encrypted.";
  }
  if (code === INVALID_PASSWORD) return "Check the user and the password. In a URL, write % as %25.";
  // Refused by pg_hba.conf, where psql would have tried the other way too.
  if (code === NOT_AUTHORISED && routine === "ClientAuthentication") {
    return usesTls
      ? "Check the server's pg_hba.conf. If it wants a client certificate, add sslcert=FILE and sslkey=FILE to the URL."
      : "If the server demands TLS, add sslmode=verify-full to the URL; otherwise check its pg_hba.conf.";
  }
  return CERTIFICATE_REMEDIES[code];
}

/** An error's message as a clause: one line, with no full stop. */
export function reasonOf(error: unknown): string {
  const { code = "", message } = Object(error) as Partial<NodeJS.ErrnoException>;
  if (message?.includes("client password must be a string")) {
    return "it asks for a password, and the URL has none";
  }
  return REASONS[code] ?? (message || code || String(error)).replace(/\s+/g, " ").replace(/\.? ?$/, "");
}
