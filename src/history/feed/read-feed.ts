import type { Connection, RawRow } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import type { Revision } from "../history-reader";
import { RevisionLog } from "../storage/revision-log";
import { READ_HEAD } from "./numbering";
import { BATCH_AND_TOKEN, type FeedPosition, LostPosition, positionOf } from "./positions";

export interface PlacedRevision {
  readonly revision: Revision;
  /** Just after it. */
  readonly position: FeedPosition;
}

/** Some of the feed, in order. */
export interface FeedStretch {
  readonly entries: readonly PlacedRevision[];
  /** Where the next stretch starts. */
  readonly end: FeedPosition;
  readonly hasMore: boolean;
}

const READ_BATCHES = `
  SELECT ${BATCH_AND_TOKEN}, revisions::text FROM relata.feed f WHERE batch >= $1::bigint ORDER BY batch LIMIT $2::int`;

const IS_PRUNED = "SELECT $1::bigint < min(batch) FROM relata.feed WHERE batch >= 0";

/** How PostgreSQL writes each part of a multirange of integers. */
const RANGE = /\[(\d+),(\d+)\)/g;

/** The end of the feed in the connection's snapshot, in which every revision before it can be seen. */
export async function readFeedHead(connection: Connection): Promise<FeedPosition> {
  const [head] = await connection.query(asServer({ text: READ_HEAD, values: [] }));
  return positionOf(head);
}

/** Up to `size` revisions that follow `after`. The connection must read from one snapshot. */
export async function readFeed(
  connection: Connection,
  after: FeedPosition,
  size: number,
): Promise<FeedStretch> {
  // The first batch may have nothing left, and one more revision shows whether others follow.
  const values = [String(after.batch), size + 2];
  const batches = await connection.query(asServer({ text: READ_BATCHES, values }));
  if (batches.at(0)?.[1] !== after.token || batches[0][0] !== String(after.batch)) {
    const [[isPruned]] = await connection.query(asServer({ text: IS_PRUNED, values: [String(after.batch)] }));
    throw new LostPosition(isPruned === "t" ? "pruned" : "unknown");
  }

  const positions: FeedPosition[] = [];
  for (const position of positionsIn(batches, after)) {
    if (positions.push(position) > size) break;
  }
  const entries = await placeRevisions(connection, positions.slice(0, size));
  return { entries, end: entries.at(-1)?.position ?? after, hasMore: positions.length > size };
}

export function placeRevisions(
  connection: Connection,
  positions: readonly FeedPosition[],
): Promise<PlacedRevision[]> {
  const log = new RevisionLog(connection);
  return Promise.all(
    positions.map(async (position) => {
      const revision = await log.byId.load(position.revision);
      if (!revision) throw new LostPosition("pruned");
      return { revision, position };
    }),
  );
}

function* positionsIn(batches: readonly RawRow[], after: FeedPosition): Generator<FeedPosition> {
  for (const [number, token, ranges] of batches) {
    const batch = BigInt(String(number));
    const first = batch === after.batch ? after.revision + 1n : 0n;
    for (const [, lower, upper] of String(ranges).matchAll(RANGE)) {
      const start = BigInt(lower) > first ? BigInt(lower) : first;
      for (let revision = start; revision < BigInt(upper); revision++) {
        yield { batch, token: String(token), revision };
      }
    }
  }
}
