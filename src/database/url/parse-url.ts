/*
 * Every tool has its own dialect of the connection URL, and the URL standard fits none: it refuses a `%` or a
 * `#` in a password, both of which people paste. This reads them all into libpq's keywords.
 */
/** `host`, `port`, `user`, `password`, `dbname`, and whatever the query gave. */
export type UrlParameters = Map<string, string>;

/** The message continues "The URL of the database", and never quotes the URL, which may hold a password. */
export class UrlError extends Error {
  override readonly name = "UrlError";
}

/** Also as JDBC, SQLAlchemy (`postgresql+psycopg`), and Django or Rails with PostGIS write it. */
const SCHEME = /^(?:jdbc:)?(?:postgres|postgresql|postgis)(?:\+\w+)?:(?:\/\/|(?=\/))/i;
/** A question mark in a password is told from the query's by what follows it. */
const QUERY_START = /\?(?=&?[\w.-]+=|[^@]*$)/;
const HOST_AND_PORT = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;
const KEYWORD_AND_VALUE = /(\w+)\s*=\s*(?:'((?:\\.|[^'\\])*)'|((?:\\.|[^\s'\\])*))(?:\s+|$)/gy;

export function parseUrl(given: string): UrlParameters {
  // `docker run --env-file` keeps the quotes around a value.
  const text = given.trim().replace(/^(["'])(.*)\1$/s, "$2");
  if (SCHEME.test(text)) return parseUri(text.replace(SCHEME, ""));
  if (/^socket:/i.test(text)) return parseSocketUri(text);
  if (/^\w+\s*=/.test(text)) return parseKeywords(text);
  if (/^prisma(\+postgres)?:/i.test(text)) {
    throw new UrlError("is for Prisma's own client. Use the direct URL, which begins with postgres://.");
  }
  throw notValid();
}

/** `user:password@host:port/dbname?query`, of which every part may be missing. */
function parseUri(text: string): UrlParameters {
  const [location, query] = splitAt(text, text.search(QUERY_START));
  const [authority, path] = splitAt(location, location.indexOf("/"));
  const at = authority.lastIndexOf("@");
  const [credentials, server] = at < 0 ? ["", authority] : splitAt(authority, at);
  const [user, password] = splitAt(credentials, credentials.indexOf(":"));

  // The rest of a password that has a slash, whose start would be taken for a port, and printed.
  if (/@.*[:/]/.test(path)) throw notValid();
  if (server.includes("${")) {
    throw new UrlError("has a ${…} that nothing has filled in. Write the value out.");
  }
  if (server.includes(",")) throw severalHosts();
  const address: (string | undefined)[] | null = HOST_AND_PORT.exec(server);
  if (!address) throw notValid();

  const [, ipv6, name = "", port = ""] = address;
  const parts = { host: ipv6 ?? name, port, user, password, dbname: withoutFragment(path) };
  const parameters = new Map(Object.entries(parts).map(([keyword, value]) => [keyword, decode(value)]));
  for (const [keyword, value] of new URLSearchParams(withoutFragment(query))) {
    if (value !== "" || !(keyword in parts)) parameters.set(keyword, value);
  }
  return parameters;
}

/** node-postgres's own form: `socket:/var/run/postgresql?db=shop`. */
function parseSocketUri(text: string): UrlParameters {
  const url = URL.parse(text.replace("@/", "@localhost/"));
  if (!url) throw notValid();
  return new Map([
    ["user", decode(url.username)],
    ["password", decode(url.password)],
    ...url.searchParams,
    ["host", decode(url.pathname)],
    ["dbname", url.searchParams.get("db") ?? ""],
  ]);
}

/** `host=localhost dbname=shop password='two words'` */
function parseKeywords(text: string): UrlParameters {
  const parameters: UrlParameters = new Map();
  let read = 0;
  for (const match of text.matchAll(KEYWORD_AND_VALUE)) {
    const value = match.at(2) ?? match[3];
    // .NET's "Host=…;Password=…" would otherwise pass for one long value.
    if (match[1] !== match[1].toLowerCase() || /;\s*password=/i.test(value)) throw notValid();
    parameters.set(match[1], value.replace(/\\(.)/g, "$1"));
    read += match[0].length;
  }
  if (read < text.length) throw notValid();
  return parameters;
}

/** What stands before and after the character at `index`; if that is -1, all of it stands before. */
function splitAt(text: string, index: number): [string, string] {
  return index < 0 ? [text, ""] : [text.slice(0, index), text.slice(index + 1)];
}

function withoutFragment(text: string): string {
  return text.split("#", 1)[0];
}

/** A part that is not properly percent-encoded was never encoded, and is taken as it stands. */
function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function severalHosts(): UrlError {
  return new UrlError(
    "names several hosts. Give the primary's alone, and list the others under replication.slaves.",
  );
}

export function notValid(): UrlError {
  return new UrlError(
    "is not valid. Write it as postgres://user:password@host:5432/database, with any special character in the password percent-encoded.",
  );
}
