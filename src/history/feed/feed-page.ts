import type { Connection } from "../../database/connection";
import type { FeedPage } from "../history-reader";
import type { FeedCursors } from "./feed-cursors";
import { feedCursor } from "./positions";
import { readFeed, readFeedHead } from "./read-feed";

/** The feed as one caller sees it. Without `after`, no entries, and the cursor of the connection's snapshot. */
export async function feedPage(
  connection: Connection,
  cursors: FeedCursors,
  after: string | undefined,
  size: number,
): Promise<FeedPage> {
  if (after === undefined) {
    return { entries: [], cursor: feedCursor(await readFeedHead(connection)), hasMore: false };
  }
  const { entries, end, hasMore } = await readFeed(connection, cursors.read(after), size);
  return {
    entries: entries.map(({ revision, position }) => ({ revision, cursor: feedCursor(position) })),
    cursor: feedCursor(end),
    hasMore,
  };
}
