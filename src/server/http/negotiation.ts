/*
 * What a client's Accept and Accept-Encoding allow. A client sends the same ones every time, so each is read once.
 */
import { LRUCache } from "lru-cache";
import Negotiator from "negotiator";
import { entryOf } from "../../model/maps";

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

const acceptedByHeader = new LRUCache<string, Accepted>({ max: 50 });
const encodingByHeader = new LRUCache<string, Encoding>({ max: 50 });

export function acceptedBy(header: string | undefined): Accepted {
  const accept = header || "*/*";
  return entryOf<string, Accepted>(acceptedByHeader, accept, () => {
    const negotiator = new Negotiator({ headers: { accept } });
    return {
      jsonType: negotiator.mediaType(RESPONSE_TYPES),
      // Wildcards do not count: a client that sends one expects JSON.
      events: accept.includes(EVENT_STREAM) && negotiator.mediaType([EVENT_STREAM]) !== undefined,
    };
  });
}

/** Brotli wherever it is taken, although browsers list gzip first. */
export function encodingFor(header: string | undefined): Encoding {
  if (!header) return "identity";
  return entryOf<string, Encoding>(encodingByHeader, header, () => {
    const taken = new Negotiator({ headers: { "accept-encoding": header } }).encodings(["br", "gzip"]);
    if (taken.includes("br")) return "br";
    return taken.includes("gzip") ? "gzip" : "identity";
  });
}

export function isJsonType(contentType: string): boolean {
  return SENT_AS_JSON.test(contentType);
}
