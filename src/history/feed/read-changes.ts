import type { Connection } from "../../database/connection";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import { readBlock } from "../storage/read-block";
import type { Registry } from "../storage/registry";
import { END_OF_BATCH, type FeedPosition, LostPosition, NEWEST_BATCH, positionOf, TOKEN } from "./positions";

// A server with live queries asks what has changed many times a second, whether or not any of them is affected. It
// needs no revision by itself, so unlike a page of the feed this takes one statement.

/** Beyond this, reading the changes would cost more than running every query again. */
const MAX_BLOCKS = 1_000;

// A revision that is pruned or not complete gives a null.
const CONTENTS = `
  SELECT b.content FROM (SELECT revisions FROM relata.feed WHERE batch > $1::bigint ORDER BY batch LIMIT ${MAX_BLOCKS + 1}) later,
    unnest(revisions) run, generate_series(lower(run), upper(run) - 1) given(revision)
    LEFT JOIN LATERAL (
      SELECT content FROM relata.block WHERE revision = given.revision AND (
        SELECT complete FROM relata.revision WHERE id = given.revision AND id > (SELECT revision FROM relata.horizon))
      OFFSET 0) b ON true
  LIMIT ${MAX_BLOCKS + 1}`;

const READ = `
  SELECT ${END_OF_BATCH}, (SELECT ${TOKEN} FROM relata.feed f WHERE batch = $1::bigint), c.content
  FROM ${NEWEST_BATCH} f LEFT JOIN (${CONTENTS}) c ON true`;

export interface FeedChanges {
  /** In no order. Absent where anything may have changed. */
  readonly changes?: readonly NetChange[];
  readonly end: FeedPosition;
}

/** All that follows `after`, which must be the end of a batch. */
export async function readChanges(
  connection: Connection,
  registry: Registry,
  after: FeedPosition,
): Promise<FeedChanges> {
  const rows = await connection.query({ text: READ, values: [String(after.batch)] });
  const [, , , token] = rows[0];
  if (token !== after.token) throw new LostPosition("unknown");
  const end = positionOf(rows[0]);
  if (end.batch === after.batch) return { changes: [], end };
  const contents = rows.map(([, , , , json]) => json);
  if (rows.length > MAX_BLOCKS || !contents.every((json) => json !== null)) return { end };
  // Where a change is stored does not matter here.
  const blocks = contents.map((json) => readBlock(registry, 0n, 0, json));
  return blocks.some(({ partial }) => partial)
    ? { end }
    : { changes: blocks.flatMap(({ changes }) => changes), end };
}
