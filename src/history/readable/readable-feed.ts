import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import {
  AFTER_WHOLE_BATCH,
  BATCH_AND_TOKEN,
  feedCursor,
  type FeedPosition,
  LostPosition,
  parseFeedCursor,
  positionOf,
} from "../feed/positions";
import { type PlacedRevision, placeRevisions, readFeed, readFeedHead } from "../feed/read-feed";
import type { FeedPage } from "../history-reader";
import { LAST_POSSIBLE_REVISION } from "../storage/change-log";
import type { VisibleRevisions } from "./visible-revisions";

/** A reader who keeps up finds no more than this, and has them judged one by one. */
const SHORT_STRETCH = 32;

const UNREAD =
  "revisions - int8multirange(int8range(0, CASE batch WHEN $1::bigint THEN $2::bigint + 1 ELSE 0 END))";

const LOWEST_UNREAD = `
  SELECT min(lower(${UNREAD})), (SELECT revision FROM relata.horizon) FROM relata.feed WHERE batch >= $1::bigint`;

const PLACES = `
  SELECT ${BATCH_AND_TOKEN}, id
  FROM (SELECT range_agg(int8range(id, id + 1)) FROM unnest($3::bigint[]) id) given(ids), relata.feed f,
    unnest((${UNREAD}) * ids) run, generate_series(lower(run), upper(run) - 1) id
  WHERE batch >= $1::bigint AND revisions && ids ORDER BY batch, id`;

/** The feed less the revisions that the caller cannot see. Neither a cursor nor `hasMore` tells of those. */
export async function readableFeedPage(
  connection: Connection,
  revisions: VisibleRevisions,
  after: string | undefined,
  size: number,
): Promise<FeedPage> {
  const found =
    after === undefined ? [] : await visibleAfter(connection, revisions, parseFeedCursor(after), size + 1);
  const entries = found
    .slice(0, size)
    .map(({ revision, position }) => ({ revision, cursor: feedCursor(position) }));
  if (after !== undefined && found.length > size) {
    return { entries, cursor: entries.at(-1)?.cursor ?? after, hasMore: true };
  }
  const end = { ...(await readFeedHead(connection)), revision: AFTER_WHOLE_BATCH };
  return { entries, cursor: feedCursor(end), hasMore: false };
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
  const [bounds] = await connection.query(asServer({ text: LOWEST_UNREAD, values }));
  const [lowest, horizon] = bounds.map((id) => BigInt(String(id)));
  if (lowest <= horizon) throw new LostPosition("pruned");

  const candidates = await revisions.candidates(lowest - 1n, LAST_POSSIBLE_REVISION);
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
