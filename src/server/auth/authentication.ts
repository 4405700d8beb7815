import type { Request } from "express";
import type { Claims } from "../../api/hooks";
import { RelataError } from "../../errors/errors";
import type { AuthConfig } from "../config";
import { bearerTokens } from "./bearer-tokens";

/** Gives the caller's claims, or refuses with `UNAUTHENTICATED`. */
export type Authenticator = (request: Request) => Claims | Promise<Claims>;

const ANONYMOUS: Claims = Object.freeze({});

/** Whether the server can tell one caller from another. */
export function identifiesCallers(auth: AuthConfig | undefined): boolean {
  return auth?.jwt !== undefined || auth?.authenticate !== undefined;
}

export async function createAuthenticator(auth: AuthConfig | undefined): Promise<Authenticator> {
  const identify = auth?.jwt ? await bearerTokens(auth.jwt) : auth?.authenticate;
  if (identify === undefined) return () => ANONYMOUS;
  return async (request) => admittedClaims(auth, await identify(request));
}

/** A caller without claims is anonymous, which a server that identifies its callers has to allow. */
export function admittedClaims(auth: AuthConfig | undefined, claims: unknown): Claims {
  if (typeof claims === "object" && claims !== null) return claims;
  if (!identifiesCallers(auth) || auth?.anonymous) return ANONYMOUS;
  const refusal = auth?.jwt
    ? 'This server needs a token. Send it in the header "Authorization: Bearer <token>".'
    : "This server needs credentials, and the request has none that it accepts.";
  throw new RelataError("UNAUTHENTICATED", refusal);
}
