import { createHash } from "node:crypto";
import type { Connection } from "../../database/connection";
import type { Database } from "../../database/database";
import { RelataError } from "../../errors/errors";

export interface KeyedRequest {
  /** The `Idempotency-Key` header. */
  readonly key: string;
  readonly actor: string | null | undefined;
  /** Equal exactly for requests that are the same: the document, the operation's name and the variables. */
  readonly request: string;
}

const SWEEP_BATCH = 1000;

const CLAIM = `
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
export async function claimKey(connection: Connection, keyed: KeyedRequest): Promise<string | undefined> {
  const [key, request] = [keyHash(keyed), sha256(keyed.request)];
  // Two statements, because only the second one's snapshot shows a row that the first had to wait for.
  const [, [[firstRequest, response]]] = await Promise.all([
    connection.query({ text: CLAIM, values: [key, request] }),
    connection.query({ text: READ, values: [key] }),
  ]);
  if (firstRequest !== request) {
    throw new RelataError(
      "CONFLICT",
      "This Idempotency-Key was used for a different request in the last 24 hours. Send a new key.",
    );
  }
  return response ?? undefined;
}

/** Sends its statement at once, so it can be left unawaited to travel with the commit. */
export function storeResponse(
  connection: Connection,
  keyed: KeyedRequest,
  response: string,
): Promise<unknown> {
  return connection.query({ text: STORE, values: [keyHash(keyed), connection.charset.escapeJson(response)] });
}

/** Frees the space of expired keys. Any number of servers may run it at once. */
export async function removeExpiredKeys(database: Pick<Database, "query">): Promise<void> {
  let removed = SWEEP_BATCH;
  while (removed === SWEEP_BATCH) removed = (await database.query(SWEEP)).length;
}

function keyHash({ actor, key }: KeyedRequest): string {
  return sha256(JSON.stringify([actor ?? null, key]));
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
