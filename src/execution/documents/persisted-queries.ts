/*
 * Apollo's automatic persisted queries. A client sends a document's SHA-256 in place of its text. Told that the
 * server does not know it, the client sends both, and the text is kept. So nothing is lost by forgetting one,
 * and servers need not share them.
 */
import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { badRequest, RequestError } from "../errors/request-error";

export class PersistedQueries {
  /** Bounded in characters. */
  private readonly texts = new LRUCache<string, string>({
    max: 10_000,
    maxSize: 4_000_000,
    maxEntrySize: 100_000,
    sizeCalculation: (text) => text.length,
  });

  textOf(hash: string): string {
    const text = this.texts.get(hash);
    // Clients know this answer by its very message, and look for it only under status 200.
    if (text === undefined) {
      throw new RequestError("PERSISTED_QUERY_NOT_FOUND", "PersistedQueryNotFound", 200);
    }
    return text;
  }

  /** The hash must have passed `checkHash`. */
  keep(hash: string, text: string): void {
    this.texts.set(hash, text);
  }
}

/** Otherwise one client could choose what runs under another's hash. */
export function checkHash(hash: string, text: string): void {
  if (createHash("sha256").update(text).digest("hex") === hash) return;
  throw badRequest("extensions.persistedQuery.sha256Hash is not the SHA-256 of the query.");
}
