import { RelataError } from "../../errors/errors";

/** The insert position, because with `synchronous_commit` off a commit may lie beyond the written one. */
export const POSITION_AFTER_COMMIT = "SELECT pg_current_wal_insert_lsn()::text";
export const POSITION_OF_PRIMARY = "SELECT pg_current_wal_flush_lsn()::text";
/** Null on a server that follows no primary, such as a replica that has been promoted. */
export const POSITION_OF_REPLICA =
  "SELECT CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn()::text END";

const POSITION = /^([0-9A-F]{1,8})\/([0-9A-F]{1,8})$/;

/** A position in the write-ahead log, as a number. Its text is the token with which clients read their writes. */
export function parsePosition(text: string): bigint {
  const parts = POSITION.exec(text);
  if (!parts) {
    throw new RelataError(
      "BAD_USER_INPUT",
      "The read-your-writes token is not valid. Send it exactly as a mutation's response gave it.",
    );
  }
  return (BigInt(`0x${parts[1]}`) << 32n) + BigInt(`0x${parts[2]}`);
}

export function hasReached(position: string | null, wanted: bigint): boolean {
  return position !== null && parsePosition(position) >= wanted;
}
