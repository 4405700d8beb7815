import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../database/database";
import { ConfigurationError } from "../../errors/errors";
import { didYouMean } from "../../model/lookups";
import { numberRevisions } from "./numbering";
import { NEWEST_BATCH } from "./positions";

/*
 * Pruning cuts history by id, and the feed has another order. So the cut must stay below every revision that a
 * consumer has yet to handle, and below one that is still being committed: deleted before it had its place in the
 * feed, that one would be skipped without a word.
 */

/** The highest id that may be pruned, and what keeps that from being as high as was asked. */
export interface PruneLimit {
  readonly through: bigint;
  readonly heldBy?: { readonly consumer: string } | "open transaction" | "unfiled capture";
}

const WAIT_FOR_WRITERS_MS = 2_000;
const BATCH_ROWS = 5_000;

const WRITERS = `
  SELECT virtualtransaction FROM pg_locks
  WHERE relation = 'relata.revision'::regclass AND mode = 'RowExclusiveLock'
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

const BELOW_AWAITED = `SELECT lower(awaited) - 1 FROM ${NEWEST_BATCH} f`;

const BELOW_UNFILED = "SELECT revision - 1 FROM relata.captured_commit ORDER BY revision LIMIT 1";

const SLOWEST_CONSUMER = `
  SELECT name, next.id - 1 FROM relata.consumer c, LATERAL (
    SELECT min(lower(revisions - int8multirange(int8range(0, CASE batch WHEN c.batch THEN c.revision + 1 ELSE 0 END))))
    FROM relata.feed WHERE batch >= c.batch) next(id)
  WHERE next.id IS NOT NULL ORDER BY next.id, name LIMIT 1`;

// The last batch that is pruned whole stays, so that a cursor at its end still works.
const FIRST_BATCH_TO_KEEP = `
  SELECT least(
    (SELECT batch - 1 FROM relata.feed WHERE upper(revisions) - 1 > $1::bigint ORDER BY batch LIMIT 1),
    (SELECT max(batch) FROM relata.feed),
    (SELECT min(batch) FROM relata.consumer))`;

const DELETE_BATCHES = `
  DELETE FROM relata.feed WHERE batch IN (
    SELECT batch FROM relata.feed WHERE batch >= 0 AND batch < $1::bigint ORDER BY batch LIMIT ${BATCH_ROWS})
  RETURNING 1`;

/** `wanted` is the id of a committed revision. */
export async function pruneLimit(database: Database, wanted: bigint): Promise<PruneLimit> {
  const isSettled = await writersEnd(database);
  await numberRevisions(database);
  const limits: PruneLimit[] = [{ through: wanted }];
  if (!isSettled) {
    const [[id]] = await database.query(BELOW_AWAITED);
    limits.push({ through: BigInt(String(id)), heldBy: "open transaction" });
  }
  for (const [id] of await database.query(BELOW_UNFILED)) {
    limits.push({ through: BigInt(String(id)), heldBy: "unfiled capture" });
  }
  for (const [name, id] of await database.query(SLOWEST_CONSUMER)) {
    limits.push({ through: BigInt(String(id)), heldBy: { consumer: String(name) } });
  }
  return limits.reduce((lowest, limit) => (limit.through < lowest.through ? limit : lowest));
}

export async function pruneFeed(database: Database, horizon: string): Promise<void> {
  const [[first]] = await database.query(FIRST_BATCH_TO_KEEP, [horizon]);
  let removed = BATCH_ROWS;
  while (removed === BATCH_ROWS) removed = (await database.query(DELETE_BATCHES, [first])).length;
}

export async function forgetConsumer(database: Database, name: string): Promise<void> {
  const forgotten = await database.query("DELETE FROM relata.consumer WHERE name = $1::text RETURNING 1", [
    name,
  ]);
  if (forgotten.length > 0) return;
  const names = (await database.query("SELECT name FROM relata.consumer")).map(([each]) => String(each));
  throw new ConfigurationError(
    `There is no consumer named ${JSON.stringify(name)}.${didYouMean(name, names)}`,
  );
}

/** Whether the transactions that are writing a revision now have ended after a short wait. */
async function writersEnd(database: Database): Promise<boolean> {
  const writers = async (): Promise<unknown[]> => (await database.query(WRITERS)).map(([id]) => id);
  const giveUpAt = performance.now() + WAIT_FOR_WRITERS_MS;
  let open = await writers();
  while (open.length > 0 && performance.now() < giveUpAt) {
    await sleep(50);
    const current = await writers();
    open = open.filter((id) => current.includes(id));
  }
  return open.length === 0;
}
