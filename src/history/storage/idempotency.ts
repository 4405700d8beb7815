import { createHash } from "node:crypto";
import type { Connection } from "../../database/connection";
import type { Database } from "../../database/database";
import { asServer } from "../../database/transactions/caller-settings";
import { RelataError } from "../../errors/errors";

export interface KeyedRequest {
  /** The `Idempotency-Key` header. */
  readonly key: string;
  readonly actor: string | null | undefined;
  /** Equal exactly for requests that are the same: the document, the operation's name and the variables. */
  readonly request: string;
  /** Equal exactly for tokens of the same caller. */
  readonly claims: string;
}

export interface StoredResponse {
  /** As JSON. */
  readonly data: string;
  readonly revision: string | undefined;
}

/** Stands for a response that must not be stored. Its key is spent all the same. */
export const WITHHELD_RESPONSE = JSON.stringify({
  data: null,
  errors: [
    { message: "This request was applied, and its response is not kept.", extensions: { code: "CONFLICT" } },
  ],
});

const SWEEP_BATCH = 1000;

/**
 * A response is stored as `{"data":…,"extensions":…,"claims":"<digest>"}`, and its end is read without parsing
 * the data, which may be huge. A server that stores no claims reads it too, and its own go to any caller.
 */
const START = '{"data":';
const END = /,"extensions":\{(?:"revision":"(\d+)")?\}(?:,"claims":"(\w+)")?\}$/;
const LONGEST_END = 200;

const RESERVE = `
  INSERT INTO relata.idempotency_key AS k (key_hash, request_hash, expires_at)
  VALUES (decode($1, 'hex'), decode($2, 'hex'), now() + interval '24 hours')
  ON CONFLICT (key_hash) DO UPDATE
  SET request_hash = excluded.request_hash, expires_at = excluded.expires_at, response = NULL
  WHERE k.expires_at <= now()`;

const READ = `
  SELECT encode(request_hash, 'hex'), response FROM relata.idempotency_key WHERE key_hash = decode($1, 'hex')`;

const STORE = `UPDATE relata.idempotency_key SET response = $2 WHERE key_hash = decode($1, 'hex')`;

const SWEEP = `
  DELETE FROM relata.idempotency_key WHERE key_hash IN (
    SELECT key_hash FROM relata.idempotency_key WHERE expires_at <= now()
    LIMIT ${SWEEP_BATCH} FOR UPDATE SKIP LOCKED)
  RETURNING 1`;

/**
 * The first step of a keyed mutation. It gives the stored response if the key has been used, and otherwise
 * holds the key until the transaction ends: a duplicate waits here, and a rollback frees the key.
 */
export async function reserveKey(
  connection: Connection,
  keyed: KeyedRequest,
): Promise<StoredResponse | undefined> {
  const [key, request] = [keyHash(keyed), sha256(keyed.request)];
  // Two statements, because only the second one's snapshot shows a row that the first had to wait for.
  const [, [[firstRequest, response]]] = await Promise.all([
    connection.query(asServer({ text: RESERVE, values: [key, request] })),
    connection.query(asServer({ text: READ, values: [key] })),
  ]);
  if (firstRequest !== request) throw usedBefore("for a different request");
  return response === null ? undefined : readResponse(response, keyed);
}

function readResponse(response: string, keyed: KeyedRequest): StoredResponse {
  if (response === WITHHELD_RESPONSE) {
    throw new RelataError(
      "CONFLICT",
      "The request with this Idempotency-Key was applied. Its response held values that history does not keep, " +
        "so read the result with a query.",
    );
  }
  const match = END.exec(response.slice(-LONGEST_END));
  if (!match) throw new Error("A stored response is not in the form that the server writes.");
  const [revision, claims] = [match.at(1), match.at(2)];
  if (claims !== undefined && claims !== claimsHash(keyed)) throw usedBefore("by a caller with other claims");
  return { data: response.slice(START.length, -match[0].length), revision };
}

function usedBefore(how: string): RelataError {
  return new RelataError(
    "CONFLICT",
    `This Idempotency-Key was used ${how} in the last 24 hours. Send a new key.`,
  );
}

/** Sends its statement at once, so it can be left unawaited to travel with the commit. */
export function storeResponse(
  connection: Connection,
  keyed: KeyedRequest,
  { data, revision }: StoredResponse,
): Promise<unknown> {
  const response = `${START}${data},"extensions":${JSON.stringify({ revision })},"claims":"${claimsHash(keyed)}"}`;
  return connection.query(
    asServer({ text: STORE, values: [keyHash(keyed), connection.charset.escapeJson(response)] }),
  );
}

export function withholdResponse(connection: Connection, keyed: KeyedRequest): Promise<unknown> {
  return connection.query(asServer({ text: STORE, values: [keyHash(keyed), WITHHELD_RESPONSE] }));
}

/** Frees the space of expired keys. Any number of servers may run it at once. */
export async function removeExpiredKeys(database: Pick<Database, "query">): Promise<void> {
  let removed = SWEEP_BATCH;
  while (removed === SWEEP_BATCH) removed = (await database.query(SWEEP)).length;
}

function keyHash({ actor, key }: KeyedRequest): string {
  return sha256(JSON.stringify([actor ?? null, key]));
}

/** With the key, so that the table does not show which requests came from one caller. */
function claimsHash({ key, claims }: KeyedRequest): string {
  return sha256(JSON.stringify([key, claims]));
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
