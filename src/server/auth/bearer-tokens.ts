import type { Request } from "express";
import type { JWTVerifyGetKey, JWTVerifyOptions } from "jose";
import type { Claims } from "../../api/hooks";
import { RelataError } from "../../errors/errors";
import type { JwtConfig } from "../config";

/** It is loaded only by a server that verifies tokens. */
type Jose = typeof import("jose");

// Pinned by the kind of key, so that a token cannot choose how it is verified.
const SECRET_ALGORITHMS = ["HS256", "HS384", "HS512"];
const PUBLIC_KEY_ALGORITHMS = [
  ...["RS", "PS", "ES"].flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`)),
  "EdDSA",
  "Ed25519",
];

/** Reads the claims of a request's token, if it has one. An invalid token is `UNAUTHENTICATED`. */
export async function bearerTokens({
  secret,
  jwksUrl,
  issuer,
  audience,
}: JwtConfig): Promise<(request: Request) => Promise<Claims | undefined>> {
  const jose = await import("jose");
  const findKey = jwksUrl === undefined ? secretKey(secret) : publishedKeys(jose, new URL(jwksUrl));
  const algorithms = jwksUrl === undefined ? SECRET_ALGORITHMS : PUBLIC_KEY_ALGORITHMS;
  const options = { issuer, audience, algorithms };

  return async ({ headers: { authorization } }) => {
    if (!authorization) return undefined;
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (token === undefined) {
      throw invalidToken('the Authorization header is not of the form "Bearer <token>"');
    }
    try {
      return await verify(jose, token, findKey, options);
    } catch (error) {
      throw error instanceof RelataError ? error : invalidToken(reasonFor(jose, error));
    }
  };
}

function secretKey(secret: JwtConfig["secret"]): JWTVerifyGetKey {
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  return () => bytes as Uint8Array;
}

function publishedKeys({ createRemoteJWKSet, errors }: Jose, url: URL): JWTVerifyGetKey {
  const keySet = createRemoteJWKSet(url);
  return async (header, token) => {
    try {
      return await keySet(header, token);
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) {
        throw cause;
      }
      // This is not the caller's fault, and must not log them out.
      throw new RelataError("UNAVAILABLE", "The keys that verify tokens cannot be fetched. Try again.", {
        cause,
      });
    }
  };
}

async function verify(
  { errors, jwtVerify }: Jose,
  token: string,
  findKey: JWTVerifyGetKey,
  options: JWTVerifyOptions,
): Promise<Claims> {
  try {
    return (await jwtVerify(token, findKey, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    // A token need not name its key, and an issuer publishes several while it rotates them.
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw error;
  }
}

function reasonFor({ errors }: Jose, error: unknown): string {
  if (error instanceof errors.JWTExpired) return "it has expired";
  if (error instanceof errors.JWTClaimValidationFailed) return `its "${error.claim}" claim is not accepted`;
  return "it is malformed, or not signed with a key that this server trusts";
}

function invalidToken(reason: string): RelataError {
  return new RelataError("UNAUTHENTICATED", `The token is not valid: ${reason}. Get a new one.`);
}
