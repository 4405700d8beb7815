import type { RawRow } from "../../database/connection";
import { RelataError } from "../../errors/errors";

/** A place in the feed: after every earlier batch, and after the ids up to `revision` in this one. */
export interface FeedPosition {
  readonly batch: bigint;
  /** Tells the batch from one with the same number in another database, or in this one before a restore. */
  readonly token: string;
  readonly revision: bigint;
}

const CURSOR = /^f:(\d{1,18}):([0-9a-f]{16}):(\d{1,18})$/;

export const TOKEN = "right(replace(f.token::text, '-', ''), 16)";

/** The columns of a `FeedPosition`, but for its revision, from the row `f` of `relata.feed`. */
export const BATCH_AND_TOKEN = `f.batch, ${TOKEN}`;

/** The position after the last revision of the row `f`. */
export const END_OF_BATCH = `${BATCH_AND_TOKEN}, coalesce(upper(f.revisions) - 1, 0)`;

export const NEWEST_BATCH = "(SELECT * FROM relata.feed ORDER BY batch DESC LIMIT 1)";

export function positionOf([batch, token, revision]: RawRow): FeedPosition {
  return { batch: BigInt(String(batch)), token: String(token), revision: BigInt(String(revision)) };
}

export function hasReached(position: FeedPosition, head: FeedPosition): boolean {
  return position.token === head.token && position.revision >= head.revision;
}

export function feedCursor({ batch, token, revision }: FeedPosition): string {
  return Buffer.from(`f:${batch}:${token}:${revision}`).toString("base64url");
}

export function parseFeedCursor(cursor: string): FeedPosition {
  const parts = CURSOR.exec(Buffer.from(cursor, "base64url").toString());
  if (parts) return positionOf(parts.slice(1));
  throw new RelataError(
    "BAD_USER_INPUT",
    '"after" is not a cursor of the change feed. Give the cursor of one of its pages or entries.',
  );
}

/** The feed cannot go on from a position without skipping something. */
export class LostPosition extends RelataError {
  constructor(readonly reason: "pruned" | "unknown") {
    const problem =
      reason === "pruned"
        ? "Revisions that follow this cursor of the change feed have been pruned."
        : "This cursor of the change feed is from another database, or is newer than the backup that was restored.";
    super("BAD_USER_INPUT", `${problem} Read your data again, together with a new cursor.`);
  }
}
