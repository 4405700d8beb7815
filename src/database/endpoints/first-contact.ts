import { Client } from "pg";
import { ConfigurationError } from "../../errors/errors";
import type { Probe } from "./probe";

const OLDEST_MAJOR = 15;
const PATIENCE_MS = 10_000;

const REASONS: Partial<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused",
  ENOENT: "there is no such socket",
  ENOTFOUND: "there is no such host",
  EAI_AGAIN: "the host's name could not be looked up",
};

/** Where a URL points, and nothing else of it: it may hold a password. */
export function addressOf(url: string, what: string): string {
  try {
    if (!/^(postgres|postgresql|socket):/i.test(url)) throw new Error("Not a PostgreSQL URL.");
    const { host, port } = new Client({ connectionString: url });
    return `${host}:${port}`;
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    throw new ConfigurationError(
      path
        ? `The URL of ${what} names the file ${path}, which cannot be read (${code ?? "unknown reason"}).`
        : `The URL of ${what} is not valid. Write it as postgres://user:password@host:5432/database, with any special character in the password percent-encoded.`,
    );
  }
}

/** Turns whatever stands between the server and its database into one line for the user. */
export async function makeContact(probe: Probe, address: string): Promise<void> {
  const [version] = await probe.ask("SHOW server_version_num", PATIENCE_MS).catch((error: unknown) => {
    throw new ConfigurationError(
      `Cannot connect to PostgreSQL at ${address}: ${reasonOf(error)}. Check the database URL, and that the server is running.`,
    );
  });
  const major = Math.floor(Number(version) / 10_000);
  if (major < OLDEST_MAJOR) {
    throw new ConfigurationError(
      `The server at ${address} is PostgreSQL ${major}, and Relata needs ${OLDEST_MAJOR} or later.`,
    );
  }
}

/** An error's message as a clause: one line, with no full stop. */
export function reasonOf(error: unknown): string {
  const { code = "", message } = Object(error) as Partial<NodeJS.ErrnoException>;
  if (message?.includes("client password must be a string")) {
    return "it asks for a password, and the URL has none";
  }
  return REASONS[code] ?? (message || code || String(error)).replace(/\s+/g, " ").replace(/\.? ?$/, "");
}
