/*
 * What a client's Accept and Accept-Encoding allow.
 */

import Negotiator from "negotiator";

export const JSON_TYPE = "application/json; charset=utf-8";
export const EVENT_STREAM = "text/event-stream";
const RESPONSE_TYPES = [JSON_TYPE, "application/graphql-response+json; charset=utf-8"];
const SENT_AS_JSON = /^application\/json\s*(?:;|$)/i;

export interface Accepted {
  /** The Content-Type to give JSON, if the client takes any. */
  readonly jsonType: string | undefined;
  readonly events: boolean;
}

export type Encoding = "br" | "gzip" | "identity";

export function acceptedBy(header: string | undefined): Accepted {
  const accept = header || "*/*";
  const negotiator = new Negotiator({ headers: { accept } });
  return {
    jsonType: negotiator.mediaType(RESPONSE_TYPES),
    // Wildcards do not count: a client that sends one expects JSON.
    events: accept.includes(EVENT_STREAM) && negotiator.mediaType([EVENT_STREAM]) !== undefined,
  };
}

/** Brotli wherever it is taken, although browsers list gzip first. */
export function encodingFor(header: string | undefined): Encoding {
  if (!header) return "identity";
  const taken = new Negotiator({ headers: { "accept-encoding": header } }).encodings(["br", "gzip"]);
  if (taken.includes("br")) return "br";
  return taken.includes("gzip") ? "gzip" : "identity";
}

export function isJsonType(contentType: string): boolean {
  return SENT_AS_JSON.test(contentType);
}
