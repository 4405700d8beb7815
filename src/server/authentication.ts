import type { Request } from "express";
import type { JWTVerifyOptions } from "jose";
import type { Claims } from "../api/hooks";
import { RelataError } from "../errors/errors";
import type { AuthConfig, JwtConfig } from "./config";

/** Gives the caller's claims, or refuses with `UNAUTHENTICATED`. */
export type Authenticator = (request: Request) => Claims | Promise<Claims>;

const ANONYMOUS: Claims = Object.freeze({});

// Pinned by the kind of key, so that a token cannot choose how it is verified.
const SECRET_ALGORITHMS = ["HS256", "HS384", "HS512"];
const PUBLIC_KEY_ALGORITHMS = [
  ...["RS", "PS", "ES"].flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`)),
  "EdDSA",
  "Ed25519",
];

/** Whether the server can tell one caller from another. */
export function identifiesCallers(auth: AuthConfig | undefined): boolean {
  return auth?.jwt !== undefined || auth?.authenticate !== undefined;
}

export async function createAuthenticator(auth: AuthConfig | undefined): Promise<Authenticator> {
  const identify = auth?.jwt ? await bearerTokens(auth.jwt) : auth?.authenticate;
  if (auth === undefined || identify === undefined) return () => ANONYMOUS;
  const refusal = auth.jwt
    ? 'This server needs a token. Send it in the header "Authorization: Bearer <token>".'
    : "This server needs credentials, and the request has none that it accepts.";

  return async (request) => {
    const claims = await identify(request);
    if (typeof claims === "object" && claims !== null) return claims;
    if (auth.anonymous) return ANONYMOUS;
    throw new RelataError("UNAUTHENTICATED", refusal);
  };
}

export function actorOf(claims: Claims | undefined): string | undefined {
  const subject: unknown = claims?.sub;
  return typeof subject === "string" || typeof subject === "number" ? String(subject) : undefined;
}

async function bearerTokens(jwt: JwtConfig): Promise<(request: Request) => Promise<Claims | undefined>> {
  const verify = await tokenVerifier(jwt);
  return async ({ headers: { authorization } }) => {
    if (!authorization) return undefined;
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (token === undefined)
      throw invalidToken('the Authorization header is not of the form "Bearer <token>"');
    return verify(token);
  };
}

async function tokenVerifier(jwt: JwtConfig): Promise<(token: string) => Promise<Claims>> {
  const { createRemoteJWKSet, errors, jwtVerify } = await import("jose");
  const { secret, jwksUrl, issuer, audience } = jwt;
  const keySet = jwksUrl === undefined ? undefined : createRemoteJWKSet(new URL(jwksUrl));
  const secretKey = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  const options: JWTVerifyOptions = {
    issuer,
    audience,
    algorithms: keySet ? PUBLIC_KEY_ALGORITHMS : SECRET_ALGORITHMS,
  };

  // A key set that cannot be fetched is not the caller's fault, and must not log them out.
  const findKey: Parameters<typeof jwtVerify>[1] = async (header, token) => {
    if (!keySet) return secretKey as Uint8Array;
    try {
      return await keySet(header, token);
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) {
        throw cause;
      }
      throw new RelataError("UNAVAILABLE", "The keys that verify tokens cannot be fetched. Try again.", {
        cause,
      });
    }
  };

  return async (token) => {
    try {
      return (await jwtVerify(token, findKey, options)).payload;
    } catch (error) {
      if (error instanceof RelataError) throw error;
      if (error instanceof errors.JWTExpired) throw invalidToken("it has expired");
      if (error instanceof errors.JWTClaimValidationFailed) {
        throw invalidToken(`its "${error.claim}" claim is not accepted`);
      }
      throw invalidToken("it is malformed, or not signed with a key that this server trusts");
    }
  };
}

function invalidToken(reason: string): RelataError {
  return new RelataError("UNAUTHENTICATED", `The token is not valid: ${reason}. Get a new one.`);
}
