/*
 * An issuer may sign with a key the moment that it publishes it, so a token that fits no cached key is a reason
 * to fetch the keys again. But anyone can send such tokens, and must not flood the issuer through this server.
 * So they wait together for the next fetch, of which there is at most one a second.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { JWTVerifyGetKey } from "jose";
import { RelataError } from "../../errors/errors";

/** It is loaded only by a server that verifies tokens. */
export type Jose = typeof import("jose");

const BETWEEN_FETCHES_MS = 1_000;

export class PublishedKeys {
  private readonly keySet: ReturnType<Jose["createRemoteJWKSet"]>;
  private nextFetch: Promise<void> | undefined;
  private fetchedAt = -Infinity;

  constructor(
    private readonly jose: Jose,
    url: URL,
  ) {
    // jose's own pause between fetches refuses the tokens that arrive during it.
    this.keySet = jose.createRemoteJWKSet(url, { cooldownDuration: Infinity });
  }

  readonly find: JWTVerifyGetKey = async (header, token) => {
    const { JWKSNoMatchingKey, JWKSMultipleMatchingKeys } = this.jose.errors;
    try {
      return await this.keySet(header, token);
    } catch (error) {
      if (error instanceof JWKSNoMatchingKey || error instanceof JWKSMultipleMatchingKeys) throw error;
      throw cannotFetch(error);
    }
  };

  /** Whether a token that failed in this way may be signed with a key that is newer than the cache. */
  mayLackKey(token: string, error: unknown): boolean {
    const { decodeProtectedHeader, errors } = this.jose;
    if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) {
      return true;
    }
    // A token that names no key fails on the signature of the old one.
    return error instanceof errors.JWSSignatureVerificationFailed && !decodeProtectedHeader(token).kid;
  }

  refresh(): Promise<void> {
    this.nextFetch ??= this.fetchWhenDue();
    return this.nextFetch;
  }

  private async fetchWhenDue(): Promise<void> {
    await sleep(Math.max(0, this.fetchedAt + BETWEEN_FETCHES_MS - performance.now()));
    this.fetchedAt = performance.now();
    this.nextFetch = undefined;
    await this.keySet.reload().catch((error: unknown) => {
      throw cannotFetch(error);
    });
  }
}

/** This is not the caller's fault, and must not log them out. */
function cannotFetch(cause: unknown): RelataError {
  return new RelataError("UNAVAILABLE", "The keys that verify tokens cannot be fetched. Try again.", {
    cause,
  });
}
