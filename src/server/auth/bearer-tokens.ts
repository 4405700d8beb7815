import type { Request } from "express";
import type { JWTVerifyGetKey, JWTVerifyOptions } from "jose";
import type { Claims } from "../../api/hooks";
import { RelataError } from "../../errors/errors";
import type { JwtConfig } from "../config";
import { type Jose, PublishedKeys } from "./published-keys";

type Verifier = (token: string) => Promise<Claims>;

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
  clockTolerance,
}: JwtConfig): Promise<(request: Request) => Promise<Claims | undefined>> {
  const jose = await import("jose");
  const checks = { issuer, audience, clockTolerance };
  const claimsOf =
    jwksUrl === undefined
      ? withSecret(jose, secret, { ...checks, algorithms: SECRET_ALGORITHMS })
      : withPublishedKeys(jose, new URL(jwksUrl), { ...checks, algorithms: PUBLIC_KEY_ALGORITHMS });

  return async ({ headers: { authorization } }) => {
    if (!authorization) return undefined;
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (token === undefined) {
      throw invalidToken('the Authorization header is not of the form "Bearer <token>"');
    }
    try {
      return await claimsOf(token);
    } catch (error) {
      throw error instanceof RelataError ? error : invalidToken(reasonFor(jose, error));
    }
  };
}

function withSecret(jose: Jose, secret: JwtConfig["secret"], options: JWTVerifyOptions): Verifier {
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  return (token) => verify(jose, token, () => bytes as Uint8Array, options);
}

function withPublishedKeys(jose: Jose, url: URL, options: JWTVerifyOptions): Verifier {
  const keys = new PublishedKeys(jose, url);
  return async (token) => {
    try {
      return await verify(jose, token, keys.find, options);
    } catch (error) {
      if (!keys.mayLackKey(token, error)) throw error;
      await keys.refresh();
      return verify(jose, token, keys.find, options);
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
  if (error instanceof errors.JWTClaimValidationFailed && error.claim === "nbf") {
    return 'its "nbf" claim lies in the future (if the clocks differ, the server needs auth.jwt.clockTolerance)';
  }
  if (error instanceof errors.JWTClaimValidationFailed) return `its "${error.claim}" claim is not accepted`;
  return "it is malformed, or not signed with a key that this server trusts";
}

function invalidToken(reason: string): RelataError {
  return new RelataError("UNAUTHENTICATED", `The token is not valid: ${reason}. Get a new one.`);
}
