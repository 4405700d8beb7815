import { Client } from "pg";
import { ConfigurationError } from "../../errors/errors";
import { notValid, parseUrl, severalHosts, UrlError, type UrlParameters } from "./parse-url";
import { normaliseTls } from "./tls";

/** A user's connection URL, checked. */
export interface DatabaseUrl {
  /** In a form that pg and TypeORM both read as it was meant. */
  readonly forDriver: string;
  /** Where it points, and nothing else of it: safe to print. */
  readonly address: string;
  readonly usesTls: boolean;
  /** For each parameter that asks for something that will not happen, a line that says so. */
  readonly warnings: readonly string[];
}

/** Parameters of other clients that pg passes over, although the user counts on them. */
const IGNORED = new Map([
  ["connection_limit", "Set pool.size instead"],
  ["pool", "Set pool.size instead"],
  ["pool_timeout", "Set pool.waitMs instead"],
  ["passfile", "Set PGPASSFILE instead"],
  ["requiressl", "Use sslmode=verify-full instead"],
  ["sslidentity", "Give the client's certificate and key as PEM files, in sslcert and sslkey"],
  ["sslpassword", "Give sslkey a key that is not encrypted"],
  ["sslcrl", "No certificate is checked for revocation"],
  ["sslcrldir", "No certificate is checked for revocation"],
  ["require_auth", "The server chooses how to authenticate"],
]);

/** `what` completes "The URL of". Whatever is wrong with the URL is thrown as one line. */
export function readUrl(text: string, what: string): DatabaseUrl {
  try {
    const parameters = parseUrl(text);
    normaliseServer(parameters);
    normaliseTls(parameters);
    const forDriver = driverUrl(parameters);
    // It reads the certificate files, and fills in what is missing from PGHOST and the like.
    const { host, port, ssl } = new Client({ connectionString: forDriver });
    const warnings = [...IGNORED]
      .filter(([name]) => parameters.has(name))
      .map(([name, advice]) => `The URL of ${what} has ${name}, which is ignored. ${advice}.`);
    return {
      forDriver,
      address: `${host}:${port}`,
      usesTls: Boolean(ssl as boolean | object | string),
      warnings,
    };
  } catch (error) {
    throw new ConfigurationError(`The URL of ${what} ${problemOf(error)}`);
  }
}

function normaliseServer(parameters: UrlParameters): void {
  const host = parameters.get("host") || parameters.get("hostaddr");
  if (host?.includes(",") && !host.startsWith("/")) throw severalHosts();
  if (!host && parameters.has("service")) {
    throw new UrlError(
      "names a service, and pg_service.conf is not read. Write out its host, user and database.",
    );
  }
  const port = parameters.get("port") ?? "";
  if (!/^\d*$/.test(port) || Number(port) > 65_535) throw notValid();
  if (host) parameters.set("host", host);
}

/** All goes in the query, the one part that both libraries leave as it is or decode in full. */
function driverUrl(parameters: UrlParameters): string {
  const query = new URLSearchParams([...parameters].filter(([name]) => name !== "dbname"));
  const database = encodeURI(parameters.get("dbname") ?? "").replace(/[?#]/g, encodeURIComponent);
  return `postgres:///${database}?${query.toString()}`;
}

function problemOf(error: unknown): string {
  if (error instanceof UrlError) return error.message;
  const { code = "unknown reason", path, syscall, message } = error as NodeJS.ErrnoException;
  if (syscall) return `names the file ${path ?? "of a certificate"}, which cannot be read (${code}).`;
  return message.includes("sslnegotiation") ? `is not valid: ${message}` : notValid().message;
}
