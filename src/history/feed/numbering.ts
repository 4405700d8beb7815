import type { Database } from "../../database/database";
import { handled } from "../../database/waiting";
import { LAST_POSSIBLE_REVISION } from "../storage/change-log";
import { END_OF_BATCH, type FeedPosition, NEWEST_BATCH, positionOf } from "./positions";

/*
 * Revision 8 may commit before revision 7, so a reader that has seen 8 cannot take it for its cursor. Instead,
 * revisions get their place in the feed once they have committed: whoever wants to read looks for revisions among
 * the ids that are still awaited, and stores them as the next batch. Here that gives {8} and later {7}.
 *
 * Of two revisions that change the same data, the earlier has the lower id and commits first, so it is in the same
 * batch or an earlier one. Writers take no part, and the primary key decides between two readers who try at once.
 *
 * An id that was rolled back must stop being awaited. All ids up to `checkpoint_revision` were drawn by transactions
 * older than `checkpoint_xid`, so once those have ended, the next batch gives them up and sets a new checkpoint. For
 * this a writer must have a transaction id when it draws a revision's, as any has that has written or locked a row.
 */

export interface FeedHead {
  /** After every revision that had committed when it was asked for. */
  readonly position: FeedPosition;
  /** Where there are replicas: what a read must give, to be sure of finding that position. */
  readonly readAfter: string | undefined;
  /** Captured transactions have to be filed before the feed can go further. */
  readonly awaitsFiling: boolean;
}

/** Keeps each statement short, however long nobody has read the feed. */
const BATCH_REVISIONS = 50_000;
const TIMEOUT_MS = 30_000;

// It stops below a captured transaction that has committed and is not filed, which keeps that order.
// With nothing found, nothing is written and no transaction id is drawn.
// A checkpoint from the future came with a dump of another server, and its transactions are gone.
const NUMBER = `
  WITH head AS ${NEWEST_BATCH},
  unfiled AS (SELECT min(revision) AS id FROM relata.captured_commit),
  found AS (
    SELECT count(*), max(id) AS highest, range_agg(int8range(id, id + 1)) AS ids FROM (
      SELECT r.id FROM head, unnest(head.awaited) gap, LATERAL (
        SELECT id FROM relata.revision
        WHERE id >= lower(gap) AND id < least(upper(gap), (SELECT id FROM unfiled), ${LAST_POSSIBLE_REVISION})
        ORDER BY id LIMIT ${BATCH_REVISIONS}) r
      ORDER BY r.id LIMIT ${BATCH_REVISIONS}) lowest),
  stored AS (
    INSERT INTO relata.feed (batch, revisions, awaited, checkpoint_revision, checkpoint_xid)
    SELECT batch + 1, ids,
      awaited - ids - int8multirange(int8range(0, CASE WHEN passed THEN least(checkpoint_revision, highest) ELSE 0 END)),
      CASE WHEN passed THEN greatest(checkpoint_revision, highest) ELSE checkpoint_revision END,
      CASE WHEN passed THEN pg_current_xact_id() ELSE checkpoint_xid END
    FROM head, found, LATERAL (
      SELECT CASE WHEN count > 0 THEN
        checkpoint_xid < pg_snapshot_xmin(pg_current_snapshot()) OR checkpoint_xid > pg_current_xact_id() END) c(passed)
    WHERE count > 0
    ON CONFLICT DO NOTHING RETURNING 1)
  SELECT count, EXISTS (SELECT FROM stored), unfiled.id IS NOT NULL FROM found, unfiled`;

export const READ_HEAD = `SELECT ${END_OF_BATCH} FROM ${NEWEST_BATCH} f`;

/** Gives a place in the feed to every revision that has committed by now. */
export async function numberRevisions(database: Database): Promise<FeedHead> {
  for (let losses = 0; ;) {
    const { found, stored, head } = await numberOneBatch(database);
    if (found === BATCH_REVISIONS) {
      losses = 0;
      continue;
    }
    // The first reader to get ahead of us may have looked before we did. The second has looked after.
    if (found === 0 || stored || ++losses === 2) return head;
  }
}

async function numberOneBatch(
  database: Database,
): Promise<{ found: number; stored: boolean; head: FeedHead }> {
  // Unawaited, they travel with the COMMIT. So a server that freezes cannot keep the others waiting for its batch.
  const { result, readAfter } = await database.write(
    { isolation: "read committed", timeoutMs: TIMEOUT_MS },
    (connection) =>
      Promise.resolve([NUMBER, READ_HEAD].map((text) => handled(connection.query({ text, values: [] })))),
  );
  const [[[found, stored, unfiled]], [position]] = await Promise.all(result);
  const head = { position: positionOf(position), readAfter, awaitsFiling: unfiled === "t" };
  return { found: Number(found), stored: stored === "t", head };
}
