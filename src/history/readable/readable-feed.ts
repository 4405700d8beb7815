import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import type { FeedCursors } from "../feed/feed-cursors";
import { BATCH_AND_TOKEN, type FeedPosition, LostPosition, positionOf } from "../feed/positions";
import { type PlacedRevision, placeRevisions, readFeed, readFeedHead } from "../feed/read-feed";
import type { FeedPage } from "../history-reader";
import { LAST_POSSIBLE_REVISION } from "../storage/change-log";
import type { VisibleRevisions } from "./visible-revisions";

/** A reader who keeps up finds no more than this, and has them judged one by one. */
const SHORT_STRETCH = 32;

const UNREAD =
  "revisions - int8multirange(int8range(0, CASE batch WHEN $1::bigint THEN $2::bigint + 1 ELSE 0 END))";

// What a batch awaits holds all that later ones have, so those need no look, unless it reaches behind the horizon.
const LOWEST_UNREAD = `
  SELECT (SELECT least(lower(${UNREAD}), lower(awaited)) FROM relata.feed WHERE batch = $1::bigint), (
    SELECT lower(${UNREAD}) <= h.revision FROM relata.feed
    WHERE batch >= $1::bigint AND (lower(${UNREAD}) <= h.revision OR lower(awaited) > h.revision) ORDER BY batch LIMIT 1)
  FROM relata.horizon h`;

// A search by halves, for all the ids at once: those that the middle batch still awaits come after it.
const PLACES = `
  WITH RECURSIVE part(low, high, ids) AS (
    SELECT $1::bigint, (SELECT max(batch) FROM relata.feed), range_agg(int8range(id, id + 1)) FROM unnest($3::bigint[]) id
    UNION ALL
    SELECT half.* FROM part,
      LATERAL (SELECT batch, awaited FROM relata.feed WHERE batch = (low + high) / 2 OFFSET 0) middle,
      LATERAL (VALUES (low, batch, ids - awaited), (batch + 1, high, ids * awaited)) half(low, high, ids)
    WHERE part.low < part.high AND NOT isempty(half.ids))
  SELECT ${BATCH_AND_TOKEN}, id
  FROM part, LATERAL (SELECT * FROM relata.feed WHERE batch = low AND low = high OFFSET 0) f,
    unnest((${UNREAD}) * ids) run, generate_series(lower(run), upper(run) - 1) id
  ORDER BY batch, id`;

/** The feed less the revisions that the caller cannot see. Neither a cursor nor `hasMore` tells of those. */
export async function readableFeedPage(
  connection: Connection,
  cursors: FeedCursors,
  revisions: VisibleRevisions,
  after: string | undefined,
  size: number,
): Promise<FeedPage> {
  const found =
    after === undefined ? [] : await visibleAfter(connection, revisions, cursors.read(after), size + 1);
  const entries = found
    .slice(0, size)
    .map(({ revision, position }) => ({ revision, cursor: cursors.sealed(position) }));
  if (after !== undefined && found.length > size) {
    return { entries, cursor: entries.at(-1)?.cursor ?? after, hasMore: true };
  }
  return { entries, cursor: cursors.sealedAnew(await readFeedHead(connection)), hasMore: false };
}

async function visibleAfter(
  connection: Connection,
  revisions: VisibleRevisions,
  after: FeedPosition,
  count: number,
): Promise<PlacedRevision[]> {
  const { entries, hasMore } = await readFeed(connection, after, SHORT_STRETCH);
  if (hasMore) return searchAfter(connection, revisions, after, count);
  const visible = await revisions.among(entries.map(({ revision }) => revision));
  return entries.filter(({ revision }) => visible.includes(revision));
}

/** Looks up the caller's own revisions, and then their places in the feed. */
async function searchAfter(
  connection: Connection,
  revisions: VisibleRevisions,
  after: FeedPosition,
  count: number,
): Promise<PlacedRevision[]> {
  const values = [String(after.batch), String(after.revision)];
  const [[lowest, isPruned]] = await connection.query(asServer({ text: LOWEST_UNREAD, values }));
  if (isPruned === "t") throw new LostPosition("pruned");
  const candidates = await revisions.candidates(BigInt(String(lowest)) - 1n, LAST_POSSIBLE_REVISION);
  const byId = new Map(candidates.map((candidate) => [candidate.id, candidate]));
  const places = await connection.query(
    asServer({ text: PLACES, values: [...values, [...byId.keys()].map(String)] }),
  );
  const positions = places.map(positionOf);
  const visible = new Set(
    await revisions.first(
      count,
      positions.flatMap(({ revision }) => byId.get(revision) ?? []),
    ),
  );
  return placeRevisions(
    connection,
    positions.filter(({ revision }) => visible.has(revision)).slice(0, count),
  );
}
